//! A report as one HTML file, with no scripts and no links to other files.

use super::svg::{self, escape};
use super::{Figure, layout};

const STYLE: &str = "\
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 1280px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 1.8em }
p { max-width: 48em }
svg { display: block; max-width: 100%; height: auto; margin: 1em 0 }
.table { overflow-x: auto; margin: 1em 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3em .8em; text-align: right; border-bottom: 1px solid #ddd }
th { border-bottom: 2px solid #222 }
th:first-child, td:first-child { text-align: left }
td[class] { print-color-adjust: exact }
td[class]::after { display: inline-block; width: 1.4em }
.green { background: #c5ebdc } .green::after { content: '✓' }
.orange { background: #fce0a8 } .orange::after { content: '~' }
.red { background: #f2b0a0 } .red::after { content: '✗' }
";

/// A traffic light. Each has a sign as well as a colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rating {
    Green,
    Orange,
    Red,
}

#[derive(Clone, Debug)]
pub struct Cell {
    text: String,
    rating: Option<Rating>,
}

impl Cell {
    pub fn plain(text: impl Into<String>) -> Self {
        Self { text: text.into(), rating: None }
    }

    pub fn rated(text: impl Into<String>, rating: Rating) -> Self {
        Self { text: text.into(), rating: Some(rating) }
    }

    fn to_html(&self) -> String {
        let class = match self.rating {
            None => "",
            Some(Rating::Green) => " class=\"green\"",
            Some(Rating::Orange) => " class=\"orange\"",
            Some(Rating::Red) => " class=\"red\"",
        };
        format!("<td{class}>{}</td>", escape(&self.text))
    }
}

/// Built from the top down. All that it is given is text, never markup.
#[derive(Clone, Debug)]
pub struct Page {
    title: String,
    body: String,
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self { title: title.to_owned(), body: element("h1", title) }
    }

    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.add(&element("h2", text))
    }

    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.add(&element("p", text))
    }

    pub fn table(&mut self, header: &[impl AsRef<str>], rows: &[Vec<Cell>]) -> &mut Self {
        let header: String = header.iter().map(|name| element("th", name.as_ref())).collect();
        self.add(&format!("<div class=\"table\"><table>\n<tr>{header}</tr>\n"));
        for row in rows {
            self.add(&format!("<tr>{}</tr>\n", row.iter().map(Cell::to_html).collect::<String>()));
        }
        self.add("</table></div>\n")
    }

    pub fn figure(&mut self, figure: &Figure) -> &mut Self {
        self.add(&figure.to_svg())
    }

    pub fn to_html(&self) -> String {
        document(&self.title, &self.body)
    }

    fn add(&mut self, html: &str) -> &mut Self {
        self.body += html;
        self
    }
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

pub(super) fn document(title: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         {}<style>\n{STYLE}</style>\n</head>\n<body>\n{body}</body>\n</html>\n",
        element("title", title)
    )
}

impl Figure {
    pub fn to_svg(&self) -> String {
        svg::render(&layout::scene(self))
    }
}
