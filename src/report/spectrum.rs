//! A spectrum as a table, and as Nyquist and Bode plots.

use super::csv;
use super::plot::{Axis, Chart, Panel, Series};
use crate::measured::Spectrum;

const FREQUENCY: &str = "Frequency [Hz]";
pub const HEADINGS: [&str; 3] = [FREQUENCY, "Re(Z) [Ohm]", "Im(Z) [Ohm]"];

pub fn to_csv(spectrum: &Spectrum) -> String {
    let lines = spectrum.points().map(|point| csv::line(point.map(csv::exact)));
    [csv::line(HEADINGS)].into_iter().chain(lines).collect()
}

/// Each of the `lines` has a name. The Nyquist plot shows the semicircles, and not all of the tail.
pub fn panels(title: &str, lines: &[(&str, &Spectrum)], measured: Option<&Spectrum>) -> Vec<Panel> {
    let first = measured.unwrap_or(lines[0].1);
    let [least, most] =
        [f64::min, f64::max].map(|pick| first.real.iter().copied().fold(f64::NAN, pick));
    let (scale, unit) = if most < 1.0 { (1e3, "mOhm") } else { (1.0, "Ohm") };
    let panel =
        |chart: fn(_) -> Chart, x: Axis, y: Axis, place: &dyn Fn([f64; 3]) -> (f64, f64)| {
            let series = |name: &str, own: &Spectrum, style: fn(String, _, _) -> Series| {
                let mut points: Vec<_> = own.points().collect();
                points.sort_by(|a, b| a[0].total_cmp(&b[0]));
                let (x, y) = points.into_iter().map(place).unzip();
                style(name.into(), x, y)
            };
            let all = lines.iter().map(|(name, own)| series(name, own, Series::line));
            let all = all.chain(measured.map(|own| series("measured", own, Series::markers)));
            Panel { title: title.into(), x, y, chart: chart(all.collect()) }
        };
    let is_in_view = |imaginary: f64| -imaginary <= most - least || most == least;
    vec![
        panel(
            Chart::ToScale,
            Axis::linear(format!("Re(Z) [{unit}]")),
            Axis::linear(format!("-Im(Z) [{unit}]")),
            &|[_, re, im]| {
                if is_in_view(im) { (scale * re, -scale * im) } else { (f64::NAN, f64::NAN) }
            },
        ),
        panel(Chart::Lines, Axis::log(FREQUENCY), Axis::log(format!("|Z| [{unit}]")), &|[
            f,
            re,
            im,
        ]| {
            (f, scale * re.hypot(im))
        }),
        panel(Chart::Lines, Axis::log(FREQUENCY), Axis::linear("Phase [°]"), &|[f, re, im]| {
            (f, im.atan2(re).to_degrees())
        }),
    ]
}
