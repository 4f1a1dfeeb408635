//! Spaces the cells of a line so that they meet the ends of patches and crowd toward them.
//!
//! This runs with each new set of parameters. It gives each face as a weighted sum of the line's
//! length and the patches' centres and widths, so that the kernels see how the mesh moves with them.

use crate::diagnostic::Diagnostic;
use crate::language::{Geometry, LineId, Parameters, Patch, Side};
use crate::symbolic::number;

/// The width of a cell grows as this power of its number, counted from a patch's end.
const GRADING: f64 = 2.0;

/// Where a patch lies, for the present parameters.
struct Seat {
    /// Which of the plane's two lines it runs along.
    along: usize,
    /// The end of the other line at which it lies.
    side: Side,
    centre: f64,
    width: f64,
    /// Whether it has an end within its edge, where the solution is singular.
    is_partial: bool,
}

fn length(parameters: &Parameters, line: LineId) -> f64 {
    parameters.evaluate(parameters.model().line(line).regions[0].length).unwrap_or(f64::NAN)
}

fn seat(parameters: &Parameters, patch: &Patch) -> Result<Option<Seat>, Diagnostic> {
    let [Some(y), Some(z), Some(width)] =
        [patch.centre[0], patch.centre[1], patch.width].map(|e| parameters.evaluate(e))
    else {
        return Ok(None);
    };
    let (centre, lengths) = ([y, z], patch.plane.map(|extent| length(parameters, extent.line)));
    let near = |i: usize, end: f64| (centre[i] - end).abs() < Patch::TOLERANCE * lengths[i];
    let edges = [(1, Side::End), (1, Side::Start), (0, Side::End), (0, Side::Start)];
    let edge = edges
        .into_iter()
        .find(|&(i, side)| near(i, if side == Side::End { lengths[i] } else { 0.0 }));
    let sizes = patch.plane.map(|extent| parameters.model().line(extent.line).regions[0].length);
    let refuse = |message: String, also: &[_]| {
        Err(parameters.blame(Diagnostic::error(message), also).at(&patch.span, "declared here"))
    };
    let Some((across, side)) = edge else {
        let (name, [l_y, l_z]) = (&patch.name, lengths.map(number));
        let (y, z) = (number(y), number(z));
        let message = format!(
            "`{name}` is centred at ({y}, {z}), which is on no edge of the {l_y} by {l_z} plane"
        );
        return refuse(message, &[patch.centre, sizes].concat());
    };
    let along = 1 - across;
    let (slack, centre) = (Patch::TOLERANCE * lengths[along], centre[along]);
    let (low, high) = (centre - width / 2.0, centre + width / 2.0);
    if low < -slack || high > lengths[along] + slack || width < 4.0 * slack {
        let (name, [low, high, end]) = (&patch.name, [low, high, lengths[along]].map(number));
        let message = format!(
            "`{name}` does not fit its edge: it runs from {low} to {high}, and the edge from 0 to {end}"
        );
        return refuse(message, &[patch.centre[along], patch.width, sizes[along]]);
    }
    let is_resolved = parameters.model().line(patch.plane[along].line).geometry != Geometry::Lumped;
    let is_partial = is_resolved && (low > slack || high < lengths[along] - slack);
    Ok(Some(Seat { along, side, centre, width, is_partial }))
}

/// Refuses a patch that is off the rim or wider than its edge.
pub fn check_patch(parameters: &Parameters, patch: &Patch) -> Result<(), Diagnostic> {
    seat(parameters, patch).map(drop)
}

/// A point that the mesh must meet.
#[derive(Clone)]
struct Knot {
    position: f64,
    weights: Vec<f64>,
    is_singular: bool,
}

/// The points of a line that are spaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Spaced {
    Faces,
    /// Where a gradient takes each cell's value to be: halfway between its faces by number, not by
    /// distance. Beside a patch's end the solution goes as the root of the distance, and is then
    /// linear in that number. It makes the error about a tenth of what the cells' centres give.
    Nodes,
}

/// For the length and then each patch's centre and width, its weight in each of the points.
pub fn weights(
    points: Spaced,
    parameters: &Parameters,
    line: LineId,
    patches: &[&Patch],
    cells: usize,
) -> Vec<Vec<f64>> {
    let (total, terms) = (length(parameters, line), 1 + 2 * patches.len());
    let knot = |position, entries: &[(usize, f64)], is_singular| {
        let mut weights = vec![0.0; terms];
        entries.iter().for_each(|&(term, weight)| weights[term] = weight);
        Knot { position, weights, is_singular }
    };
    let mut knots = vec![knot(0.0, &[], false), knot(total, &[(0, 1.0)], false)];
    let mut focus = None;
    for (i, patch) in patches.iter().enumerate() {
        let Ok(Some(seat @ Seat { is_partial: true, .. })) = seat(parameters, patch) else {
            continue;
        };
        if patch.plane[seat.along].line != line {
            knots[usize::from(seat.side == Side::End)].is_singular = true;
            continue;
        }
        focus.get_or_insert(seat.centre);
        for half in [-0.5, 0.5] {
            let position = seat.centre + half * seat.width;
            if knots.iter().all(|old| (old.position - position).abs() > Patch::TOLERANCE * total) {
                knots.push(knot(position, &[(1 + 2 * i, 1.0), (2 + 2 * i, half)], true));
            }
        }
    }
    // With too few cells to meet them all, the patches cover fractions of even cells.
    knots.truncate(if knots.len() - 1 > cells { 2 } else { knots.len() });
    knots.sort_by(|a, b| a.position.total_cmp(&b.position));

    let (mut all, back) = match points {
        Spaced::Faces => (vec![knots[0].weights.clone()], 0.0),
        Spaced::Nodes => (Vec::new(), 0.5),
    };
    for (ends, count) in knots.windows(2).zip(share(&knots, cells, focus.unwrap_or(0.0))) {
        for i in 1..=count {
            let fraction = graded(
                (i as f64 - back) / count as f64,
                [ends[0].is_singular, ends[1].is_singular],
            );
            let pairs = ends[0].weights.iter().zip(&ends[1].weights);
            all.push(pairs.map(|(from, to)| from + fraction * (to - from)).collect());
        }
    }
    (0..terms).map(|term| all.iter().map(|point| point[term]).collect()).collect()
}

/// Shares cells among the stretches between knots, so that the smallest cells are about equal.
/// A tie goes to the stretch nearest `focus`, so that a mirrored cell gets the mirrored mesh.
fn share(knots: &[Knot], cells: usize, focus: f64) -> Vec<usize> {
    let claim = |ends: &[Knot]| {
        let sides = ends.iter().filter(|end| end.is_singular).count().max(1) as f64;
        let nearness = 1.0
            - 1e-6 * ((ends[0].position + ends[1].position) / 2.0 - focus).abs()
                / knots[knots.len() - 1].position;
        sides * ((ends[1].position - ends[0].position) / sides).powf(1.0 / GRADING) * nearness
    };
    let claims: Vec<_> = knots.windows(2).map(claim).collect();
    let mut counts = vec![1; claims.len()];
    for _ in claims.len()..cells {
        let want = |i: &usize| claims[*i] / (counts[*i] as f64 + 0.5);
        let neediest = (0..claims.len()).max_by(|a, b| want(a).total_cmp(&want(b)));
        counts[neediest.unwrap_or(0)] += 1;
    }
    counts
}

fn graded(fraction: f64, toward: [bool; 2]) -> f64 {
    match toward {
        [false, false] => fraction,
        [true, false] => fraction.powf(GRADING),
        [false, true] => 1.0 - (1.0 - fraction).powf(GRADING),
        [true, true] if fraction < 0.5 => graded(2.0 * fraction, [true, false]) / 2.0,
        [true, true] => 0.5 + graded(2.0 * fraction - 1.0, [false, true]) / 2.0,
    }
}
