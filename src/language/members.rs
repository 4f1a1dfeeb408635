//! The members of a model: the points of the counted axes along which its parameters may differ.

use super::{Geometry, LineId, Model};

impl Model {
    /// How many things a counted line has. `None` for any other line.
    pub fn count(&self, line: LineId) -> Option<usize> {
        let line = self.line(line);
        (line.geometry == Geometry::Counted).then(|| line.regions[0].method.points())
    }

    /// Each of the members' lines with its count. Among the members, the last varies fastest.
    pub fn member_axes(&self) -> Vec<(LineId, usize)> {
        self.members.iter().filter_map(|it| Some((it.line, self.count(it.line)?))).collect()
    }

    pub fn member_count(&self) -> usize {
        self.member_axes().iter().map(|(_, count)| count).product()
    }

    /// The member with this index, from 0, along each line.
    pub fn member_at(&self, index: impl Fn(LineId) -> usize) -> usize {
        self.member_axes().into_iter().fold(0, |member, (line, count)| member * count + index(line))
    }

    /// A member's index along each line, from 0.
    pub fn place_of(&self, mut member: usize) -> Vec<(LineId, usize)> {
        let mut place = self.member_axes();
        for (_, count) in place.iter_mut().rev() {
            (*count, member) = (member % *count, member / *count);
        }
        place
    }

    /// Such as `group 3, cell 2`.
    pub fn place_name(&self, place: &[(LineId, usize)]) -> String {
        let each =
            place.iter().map(|&(line, index)| format!("{} {}", self.line(line).name, index + 1));
        each.collect::<Vec<_>>().join(", ")
    }

    /// A note on a fault that one member has.
    pub(super) fn in_member(&self, member: usize) -> String {
        format!("this is in {}", self.place_name(&self.place_of(member)))
    }
}
