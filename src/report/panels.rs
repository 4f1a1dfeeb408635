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

    /// `curves` has the heading and the series of each of its `ys`. Each unit gets a panel.
    pub fn panels(&self, x: &str, mut curves: Vec<(&str, Vec<Series>)>) -> Vec<Panel> {
        let mut panels = Vec::new();
        while let Some(&(first, _)) = curves.first() {
            let (_, unit) = name_and_unit(first);
            let own: Vec<_> = curves.extract_if(.., |it| name_and_unit(it.0).1 == unit).collect();
            let names: Vec<_> = own.iter().map(|it| name_and_unit(it.0).0).collect();
            let mut series: Vec<_> = own.into_iter().flat_map(|(_, series)| series).collect();
            if let [only] = &mut series[..] {
                only.name.clear();
            }
            let x = axis(x, self.scales[0], series.iter_mut().flat_map(|it| &mut it.x));
            let heading = names.join(", ") + unit;
            let y = axis(&heading, self.scales[1], series.iter_mut().flat_map(|it| &mut it.y));
            panels.push(Panel { title: String::new(), x, y, chart: Chart::Lines(series) });
        }
        panels
    }
}

fn name_and_unit(heading: &str) -> (&str, &str) {
    heading.split_at(heading.rfind(" [").unwrap_or(heading.len()))
}

/// A logarithmic one shows the size of values that are below 0, such as a charge's current, and says so.
fn axis<'a>(heading: &str, scale: Scale, values: impl Iterator<Item = &'a mut f64>) -> Axis {
    let mut is_size = false;
    for value in values.filter(|it| scale == Scale::Log && **it < 0.0) {
        (*value, is_size) = (-*value, true);
    }
    let (name, unit) = name_and_unit(heading);
    Axis { label: if is_size { format!("|{name}|{unit}") } else { heading.into() }, scale }
}
