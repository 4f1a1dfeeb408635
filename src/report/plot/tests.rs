use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::scene::{Align, Shape, Text};
use super::ticks::Range;
use super::*;

fn figure(chart: Chart, scale: Scale) -> Figure {
    let axis = |label: &str| Axis { label: label.into(), scale };
    let panel = Panel { title: "Panel".into(), x: axis("Time [s]"), y: axis("Voltage [V]"), chart };
    Figure { title: "Figure".into(), panels: vec![panel] }
}

fn line(name: &str, y: Vec<f64>) -> Figure {
    let x = (0..y.len()).map(|index| index as f64).collect();
    figure(Chart::Lines(vec![Series::line(name, x, y)]), Scale::Linear)
}

/// The points of a figure's one series, between its gaps.
fn drawn(figure: &Figure) -> Vec<Vec<scene::Point>> {
    let curve = layout::scene(figure).shapes.into_iter().find_map(|shape| match shape {
        Shape::Lines(runs, pen) if pen.width > 1.0 => Some(runs),
        _ => None,
    });
    curve.unwrap()
}

fn labels(low: f64, high: f64, scale: Scale) -> String {
    let ticks = Range::around([low, high].into_iter(), scale, 0.0).ticks(300.0, |_| 50.0);
    let labels = ticks.into_iter().map(|tick| tick.label).filter(|label| !label.is_empty());
    labels.collect::<Vec<_>>().join(" ")
}

#[test]
fn ticks_are_round_and_distinct() {
    assert_eq!(labels(0.0, 3600.0, Scale::Linear), "0 1000 2000 3000");
    assert_eq!(labels(-0.2, 0.2, Scale::Linear), "−0.2 −0.1 0.0 0.1 0.2");
    assert_eq!(labels(298.15, 298.154, Scale::Linear), "298.150 298.151 298.152 298.153 298.154");
    assert_eq!(labels(0.0, 3.5e-8, Scale::Linear), "0 1×10⁻⁸ 2×10⁻⁸ 3×10⁻⁸");
    assert_eq!(labels(4.0, 4.0, Scale::Linear), "3.96 3.98 4.00 4.02 4.04");
    assert_eq!(labels(1e-6, 1e-2, Scale::Log), "10⁻⁶ 10⁻⁵ 10⁻⁴ 10⁻³ 10⁻²");
    assert_eq!(labels(0.5, 10.0, Scale::Log), "0.5 1 2 5 10");
}

#[test]
fn a_nan_leaves_a_gap() {
    assert_eq!(drawn(&line("", vec![1.0, 2.0, f64::NAN, f64::NAN, 3.0, 4.0])).len(), 2);
}

#[test]
fn thinning_keeps_a_spike() {
    let mut y = vec![0.0; 100_000];
    y[54_321] = 1.0;
    let points = drawn(&line("", y)).concat();
    assert!(points.len() < 5000);
    assert_eq!(points.iter().filter(|point| point[1] != points[0][1]).count(), 1);
}

#[test]
fn a_diagonal_that_is_drawn_to_scale_has_a_slope_of_one() {
    let chart = Chart::ToScale(vec![Series::line("", vec![3.0, 5.0], vec![0.0, 2.0])]);
    let shapes = layout::scene(&figure(chart, Scale::Linear)).shapes;
    let runs = shapes.iter().filter_map(|it| match it {
        Shape::Lines(runs, _) => Some(runs),
        _ => None,
    });
    let slopes = runs.flatten().map(|run| (run[0][1] - run[1][1]) / (run[1][0] - run[0][0]));
    assert_eq!(slopes.filter(|slope| (slope - 1.0).abs() < 1e-9).count(), 1);
}

#[test]
fn heat_map_cells_follow_their_edges() {
    let (x_edges, y_edges) = (vec![0.0, 1.0, 4.0], vec![0.0, 1.0, 2.0]);
    let map =
        HeatMap { x_edges, y_edges, values: vec![0.0, 1.0, f64::NAN, 2.0], label: "T".into() };
    let shapes = layout::scene(&figure(Chart::HeatMap(map), Scale::Linear)).shapes;
    let Some(Shape::Tiles(tiles)) = shapes.iter().find(|it| matches!(it, Shape::Tiles(_))) else {
        panic!("no tiles")
    };
    let [narrow, wide, upper] = [0, 1, 2].map(|index| tiles[index].0);
    assert_eq!((wide.width, wide.left), (3.0 * narrow.width, narrow.right()));
    assert_eq!((upper.left, upper.bottom()), (wide.left, wide.top));
}

#[test]
fn names_stay_text() {
    let name = "<script>&\u{1}";
    let mut page = Page::new(name);
    page.heading(name).paragraph(name).figure(&line(name, vec![1.0, 2.0]));
    page.table(&[name], &[vec![Cell::plain(name), Cell::rated(name, Rating::Red)]]);
    let html = page.to_html();
    assert!(!html.contains("<script") && !html.contains('\u{1}'));
    assert_eq!(html.matches("&lt;script&gt;&amp;").count(), 8);
}

/// Left, top, right and bottom.
fn bounds(Text { content, anchor: [x, y], size, align }: &Text) -> [f64; 4] {
    let (width, above, below) = (font::width(content, *size), 0.8 * size, 0.2 * size);
    match align {
        Align::Start => [*x, y - above, x + width, y + below],
        Align::Middle => [x - width / 2.0, y - above, x + width / 2.0, y + below],
        Align::End => [x - width, y - above, *x, y + below],
        Align::Upward => [x - above, y - width / 2.0, x + below, y + width / 2.0],
    }
}

fn any_panel() -> impl Strategy<Value = Panel> {
    let number = prop_oneof![any::<f64>(), proptest::num::f64::ANY, -5.0..5.0, 298.15..298.16];
    let numbers = proptest::collection::vec(number, 0..5);
    let scale = prop_oneof![Just(Scale::Linear), Just(Scale::Log)];
    let text = "([a-zW]{1,12} ){0,20}";
    (numbers.clone(), numbers, scale, text, any::<bool>()).prop_map(
        |(x, y, scale, text, is_map)| {
            let chart = if is_map {
                Chart::HeatMap(HeatMap {
                    x_edges: x,
                    y_edges: y.clone(),
                    values: y,
                    label: text.clone(),
                })
            } else {
                Chart::Lines(vec![
                    Series::line(&text, x.clone(), y.clone()),
                    Series::markers("b", y, x),
                ])
            };
            Panel {
                x: Axis { label: text.clone(), scale },
                y: Axis::linear(&text),
                title: text,
                chart,
            }
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn text_never_overlaps_or_leaves_the_figure(
        panels in proptest::collection::vec(any_panel(), 0..6)
    ) {
        let scene = layout::scene(&Figure { title: "Title".into(), panels });
        prop_assert!(!svg::render(&scene).contains("NaN"));
        let texts = scene.shapes.iter().filter_map(|shape| match shape {
            Shape::Text(text) => Some((text, bounds(text))),
            _ => None,
        });
        let texts: Vec<_> = texts.collect();
        for (index, (text, a)) in texts.iter().enumerate() {
            let inside = a[0] >= 0.0 && a[1] >= 0.0 && a[2] <= scene.width && a[3] <= scene.height;
            prop_assert!(inside, "{text:?}");
            for (other, b) in &texts[..index] {
                let apart = a[2] <= b[0] || b[2] <= a[0] || a[3] <= b[1] || b[3] <= a[1];
                prop_assert!(apart, "{text:?} and {other:?}");
            }
        }
    }
}
