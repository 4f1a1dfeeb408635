//! Lays one model's field over the reference's, whatever their axes and meshes.
//!
//! Axes are matched by name. The two meet at the reference's points, and at the model's along an
//! axis that only the model has. A field is constant along an axis that it lacks.

use smallvec::{SmallVec, smallvec};

use crate::battery::{Column, Coordinate};

/// A place among a field's values, and its weight in an interpolation.
type Tap = (usize, f64);

/// A point along one axis at which the fields meet.
struct Station {
    reference: usize,
    model: SmallVec<[Tap; 2]>,
    /// Its share of the axis.
    weight: f64,
}

/// The errors along one axis: at each point, the largest over time and over the other axes.
#[derive(Clone, Debug)]
pub struct Profile {
    pub axis: String,
    pub unit: String,
    pub points: Vec<f64>,
    pub errors: Vec<f64>,
}

/// What two fields come to at one instant. Means are weighted by volume.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gap {
    pub reference_mean: f64,
    pub model_mean: f64,
    pub mean_square: f64,
    pub largest: f64,
}

pub struct Overlay {
    axes: Vec<Vec<Station>>,
    pub profiles: Vec<Profile>,
    starts: [usize; 2],
    /// The factor and offset that bring the model's values to the reference's unit.
    conversion: [f64; 2],
}

/// An axis of a field, and the distance between neighbours along it among the field's values.
fn find<'a>(column: &'a Column, name: &str) -> Option<(&'a Coordinate, usize)> {
    let at = column.coordinates.iter().position(|along| along.name == name)?;
    let stride = column.coordinates[at + 1..].iter().map(|along| along.points.len()).product();
    Some((&column.coordinates[at], stride))
}

/// Linear in the two nearest points of the same region, since a field may jump between regions.
fn taps(points: &[f64], target: f64, joints: &[f64]) -> SmallVec<[Tap; 2]> {
    let region = |point: f64| joints.partition_point(|&joint| joint < point);
    let first = points.partition_point(|&point| region(point) < region(target));
    let end = points.partition_point(|&point| region(point) <= region(target));
    if end < first + 2 {
        return (first..end).map(|only| (only, 1.0)).collect();
    }
    let right = points.partition_point(|&point| point < target).clamp(first + 1, end - 1);
    let share = (target - points[right - 1]) / (points[right] - points[right - 1]);
    [(right - 1, 1.0 - share), (right, share)].into_iter().filter(|tap| tap.1 != 0.0).collect()
}

impl Overlay {
    /// `joints` gives the places at which an axis's regions meet. `None` if the fields lie apart.
    pub fn new(
        reference: &Column,
        model: &Column,
        joints: impl Fn(&str) -> Vec<f64>,
    ) -> Option<Self> {
        let extra = model.coordinates.iter().filter(|own| find(reference, &own.name).is_none());
        let (mut axes, mut profiles) = (Vec::new(), Vec::new());
        for along in reference.coordinates.iter().chain(extra) {
            let stride = find(reference, &along.name).map_or(0, |(_, stride)| stride);
            let (own, joints) = (find(model, &along.name), joints(&along.name));
            let (mut stations, mut points) = (Vec::new(), Vec::new());
            for (i, (&point, &weight)) in along.points.iter().zip(&along.volumes).enumerate() {
                let model = own.map_or(smallvec![(0, 1.0)], |(own, stride)| {
                    let taps = taps(&own.points, point, &joints).into_iter();
                    taps.map(|(at, share)| (at * stride, share)).collect::<SmallVec<_>>()
                });
                if !model.is_empty() {
                    stations.push(Station { reference: i * stride, model, weight });
                    points.push(point);
                }
            }
            if stations.is_empty() {
                return None;
            }
            let total: f64 = stations.iter().map(|station| station.weight).sum();
            stations.iter_mut().for_each(|station| station.weight /= total);
            let (axis, unit) = (along.name.clone(), along.unit.clone());
            profiles.push(Profile { axis, unit, errors: vec![0.0; points.len()], points });
            axes.push(stations);
        }
        let conversion =
            [model.unit.factor / reference.unit.factor, reference.unit.of_si(model.unit.offset)];
        let starts = [reference.range.start, model.range.start];
        Some(Self { axes, profiles, starts, conversion })
    }

    /// Compares a row of the reference with one of the model, and raises the profiles to match.
    pub fn measure(&mut self, reference: &[f64], model: &[f64]) -> Gap {
        let mut walk = Walk { reference, model, conversion: self.conversion, sums: Gap::default() };
        let taps = [(self.starts[1], 1.0)];
        let largest = walk.descend(&self.axes, &mut self.profiles, self.starts[0], &taps, 1.0);
        Gap { largest, ..walk.sums }
    }
}

struct Walk<'a> {
    reference: &'a [f64],
    model: &'a [f64],
    conversion: [f64; 2],
    sums: Gap,
}

impl Walk<'_> {
    /// Visits every point along the remaining axes, and returns the largest error among them.
    fn descend(
        &mut self,
        axes: &[Vec<Station>],
        profiles: &mut [Profile],
        at: usize,
        taps: &[Tap],
        weight: f64,
    ) -> f64 {
        let (Some((stations, inner)), Some((profile, inner_profiles))) =
            (axes.split_first(), profiles.split_first_mut())
        else {
            return self.visit(at, taps.iter().copied(), weight);
        };
        let mut largest = 0.0;
        for (station, worst) in stations.iter().zip(&mut profile.errors) {
            let (at, weight) = (at + station.reference, weight * station.weight);
            let taps = station.model.iter().flat_map(|&(step, share)| {
                taps.iter().map(move |&(start, outer)| (start + step, outer * share))
            });
            let error = if inner.is_empty() {
                self.visit(at, taps, weight)
            } else {
                let taps: SmallVec<[Tap; 8]> = taps.collect();
                self.descend(inner, inner_profiles, at, &taps, weight)
            };
            *worst = worst.max(error);
            largest = error.max(largest);
        }
        largest
    }

    fn visit(&mut self, at: usize, taps: impl Iterator<Item = Tap>, weight: f64) -> f64 {
        let own: f64 = taps.map(|(place, share)| share * self.model[place]).sum();
        let (value, truth) = (own * self.conversion[0] + self.conversion[1], self.reference[at]);
        self.sums.reference_mean += weight * truth;
        self.sums.model_mean += weight * value;
        self.sums.mean_square += weight * (value - truth).powi(2);
        (value - truth).abs()
    }
}
