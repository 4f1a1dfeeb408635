//! The runs that lie furthest out in a sweep, by which its mesh is chosen.

use std::collections::BTreeSet;

use super::plan::Variable;
use crate::study::vary::Interval;

/// More names than this have too many corners, so each name's own ends are taken.
const MOST_WITH_CORNERS: usize = 4;

/// The run that is nearest to each corner of the values' box.
pub fn extreme_runs(variables: &[Variable], runs: usize) -> BTreeSet<usize> {
    let ranges = variables.iter().map(|Variable { levels, .. }| {
        let [low, high] =
            [f64::min, f64::max].map(|pick| levels.values.iter().copied().fold(f64::NAN, pick));
        (levels, Interval { low, high, spacing: levels.spacing })
    });
    let ranges: Vec<_> = ranges.filter(|(_, range)| range.low < range.high).collect();
    let count = ranges.len();
    let sign = |bit: usize| if bit & 1 == 0 { -1.0 } else { 1.0 };
    let directions: Vec<Vec<_>> = if count <= MOST_WITH_CORNERS {
        (0..1 << count).map(|corner| (0..count).map(|i| (i, sign(corner >> i))).collect()).collect()
    } else {
        (0..2 * count).map(|end| vec![(end / 2, sign(end))]).collect()
    };
    let furthest = |direction: &Vec<(usize, f64)>| {
        let reach = |run| -> f64 {
            direction
                .iter()
                .map(|&(i, sign)| sign * ranges[i].1.fraction(ranges[i].0.at(run)))
                .sum()
        };
        let each = (0..runs).map(|run| (run, reach(run)));
        each.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(run, _)| run)
    };
    directions.iter().filter_map(furthest).collect()
}
