//! Batcher's odd-even merge ("Sorting networks and their applications", 1968). It makes the same
//! comparisons whatever the values are, so all lanes can make them together.

/// The comparisons that merge two sorted lists, which stand one after the other. Each leaves the
/// lesser value in its first place.
///
/// It is the network for two lists of one power of two, whose first is padded in front and whose
/// second behind. Padding never moves, so comparisons with it are left out.
pub struct Comparisons {
    left: usize,
    right: usize,
    /// The padded length of one list.
    half: usize,
    /// How far apart the places are that this round compares.
    distance: usize,
    /// The padded places that come first in a comparison: the start of their group, and those that
    /// are left of it.
    group: usize,
    firsts: std::ops::Range<usize>,
}

impl Comparisons {
    pub fn new(left: usize, right: usize) -> Self {
        let half = left.max(right).next_power_of_two();
        let mut comparisons = Self {
            left,
            right,
            half,
            distance: half,
            group: 0,
            firsts: 0..0,
        };
        comparisons.enter_group();
        comparisons
    }

    /// A round merges the places that are equal modulo its distance. Where those all come from one
    /// list, they are in order already.
    #[inline(always)]
    fn enter_group(&mut self) {
        let first = self.group + self.distance.saturating_sub(self.left);
        let end = self.group + self.distance.min(self.right);
        let padding = self.half - self.left;
        let last_end = (self.half + self.right).saturating_sub(self.distance);
        self.firsts = first.max(padding)..end.min(last_end);
    }
}

impl Iterator for Comparisons {
    type Item = [usize; 2];

    #[inline(always)]
    fn next(&mut self) -> Option<[usize; 2]> {
        while self.distance > 0 {
            if let Some(padded) = self.firsts.next() {
                let first = padded - (self.half - self.left);
                return Some([first, first + self.distance]);
            }

            self.group += 2 * self.distance;
            if self.group + self.distance >= self.half + self.right {
                self.distance /= 2;
                self.group = self.distance;
            }
            self.enter_group();
        }
        None
    }
}

/// Bounds on the times that a row has in its lanes.
#[derive(Clone, Copy)]
pub struct Extent {
    pub first: f64,
    pub last: f64,
}

/// The row that stands at one place of a list.
#[derive(Clone, Copy)]
pub struct Place {
    pub row: usize,
    pub extent: Extent,
}

/// Makes a comparison of two places if their extents decide it for all lanes. Otherwise it returns
/// their rows, which the caller must compare lane by lane.
#[inline(always)]
pub fn needs_comparing(places: &mut [Place], [early, late]: [usize; 2]) -> Option<[usize; 2]> {
    let [one, other] = [places[early].extent, places[late].extent];
    if one.last <= other.first {
        return None;
    }
    if other.last <= one.first {
        places.swap(early, late);
        return None;
    }

    places[early].extent = Extent {
        first: one.first.min(other.first),
        last: one.last.min(other.last),
    };
    places[late].extent = Extent {
        first: one.first.max(other.first),
        last: one.last.max(other.last),
    };
    Some([places[early].row, places[late].row])
}

#[cfg(test)]
mod tests {
    /// A network that merges all sorted lists of zeros and ones merges all sorted lists.
    #[test]
    fn merges_lists_of_any_lengths() {
        for (left, right) in (0..18).flat_map(|left| (0..18).map(move |right| (left, right))) {
            for (first, second) in
                (0..=left).flat_map(|first| (0..=right).map(move |second| (first, second)))
            {
                let ones = (0..left).map(|place| place >= first);
                let others = (0..right).map(|place| place >= second);
                let mut values: Vec<bool> = ones.chain(others).collect();
                for [early, late] in super::Comparisons::new(left, right) {
                    (values[early], values[late]) =
                        (values[early] & values[late], values[early] | values[late]);
                }
                assert!(values.is_sorted());
            }
        }
    }
}
