//! Panels that the user lays out: any quantities against any other, on linear or logarithmic axes.

use super::plot::{Axis, Chart, Panel, Scale, Series};
use crate::diagnostic::{Choice, Diagnostic, Span};

/// The name of a run's time.
pub const TIME: &str = "t";

#[derive(Clone, Debug)]
pub struct PanelWish {
    pub ys: Vec<String>,
    /// `None` for the time of a run, or for what a sweep varies.
    pub x: Option<String>,
    scales: [Scale; 2],
}

fn side(text: &str) -> (Vec<String>, Scale) {
    let (names, scale) =
        text.trim().strip_prefix("log ").map_or((text, Scale::Linear), |it| (it, Scale::Log));
    (names.split(',').map(|name| name.trim().into()).collect(), scale)
}

impl PanelWish {
    /// Reads `V, V_anode vs Q`, or `log E vs log P`.
    pub fn parse(text: &str) -> Result<Self, Diagnostic> {
        let (left, right) =
            text.split_once(" vs ").map_or((text, None), |(y, x)| (y, Some(side(x))));
        let ((ys, y_scale), (xs, x_scale)) =
            (side(left), right.unwrap_or((Vec::new(), Scale::Linear)));
        if xs.len() > 1 || ys.iter().chain(&xs).any(String::is_empty) {
            let error = Diagnostic::error("expected names, and perhaps `vs` and one more");
            return Err(error
                .at(&Span::of(Choice::Panel, text), "")
                .help("for example, `V, V_anode vs Q` or `log I vs t`"));
        }
        Ok(Self { ys, x: xs.into_iter().next(), scales: [x_scale, y_scale] })
    }

    /// All that it names, but for the time.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.ys.iter().chain(&self.x).filter(|name| *name != TIME)
    }

    /// `headings` has that of each of its `ys`. Several share their unit as a label, if they have one.
    pub fn panel(&self, x: &str, headings: &[&str], series: Vec<Series>) -> Panel {
        let unit = |heading: &str| heading.rfind(" [").map(|at| heading[at + 1..].to_string());
        let label = match headings {
            [one] => one.to_string(),
            all => unit(all[0])
                .filter(|own| all.iter().all(|it| unit(it).as_ref() == Some(own)))
                .unwrap_or_default(),
        };
        let (x, y) = (
            Axis { label: x.into(), scale: self.scales[0] },
            Axis { label, scale: self.scales[1] },
        );
        Panel { title: String::new(), x, y, chart: Chart::Lines(series) }
    }
}
