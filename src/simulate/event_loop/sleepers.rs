//! Finds, among many waiting devices, the few whose conditions must be tested at an instant.
//!
//! A condition reads *gauges*: the time, the charge, and the charge of each of several storages.
//! While each stays in a *quiet* range, clear of the condition's thresholds, testing it again would
//! give the same answer, so its device *sleeps*. For each gauge, a segment tree holds the
//! intersection of the devices' ranges. It finds each device that must wake in `log(devices)` time.

use super::code::Code;

/// Up to this many devices, testing them all is quicker than keeping the trees.
const MAX_WITHOUT_SLEEP: usize = 8;

/// The numbers of the gauges. Those of several storages follow in their order.
pub const TIME: usize = 0;
pub const CHARGE: usize = 1;
pub const FIRST_MEMBER: usize = 2;

/// A device wakes this many tolerances from a threshold, so that rounding cannot hide a tie.
const WAKING_TOLERANCES: f64 = 2.0;

const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
const NOWHERE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// What one or more sleeping devices ask of one gauge.
#[derive(Clone, Copy, PartialEq)]
pub struct Ranges {
    /// Strictly inside this, none of their comparisons changes or is a tie.
    quiet: [f64; 2],
    /// At the ends of this, one of their comparisons comes to hold.
    pub window: [f64; 2],
}

impl Ranges {
    pub const OPEN: Self = Self {
        quiet: UNLIMITED,
        window: UNLIMITED,
    };

    /// Ends the quiet range short of a threshold, on the side where the gauge's `reading` is.
    pub fn keep_clear(&mut self, reading: f64, threshold: f64, tolerance: f64) {
        let below = threshold - WAKING_TOLERANCES * tolerance;
        let above = threshold + WAKING_TOLERANCES * tolerance;
        let side = if reading < below {
            [f64::NEG_INFINITY, below]
        } else if reading > above {
            [above, f64::INFINITY]
        } else {
            NOWHERE
        };
        self.quiet = intersection(self.quiet, side);
    }

    fn is_quiet_at(&self, reading: f64) -> bool {
        self.quiet[0] < reading && reading < self.quiet[1]
    }

    fn join(self, other: Self) -> Self {
        Self {
            quiet: intersection(self.quiet, other.quiet),
            window: intersection(self.window, other.window),
        }
    }
}

/// Plain comparisons are quicker than `max` and `min`, which provide for NaN.
#[inline(always)]
fn intersection(one: [f64; 2], other: [f64; 2]) -> [f64; 2] {
    [
        if one[0] > other[0] { one[0] } else { other[0] },
        if one[1] < other[1] { one[1] } else { other[1] },
    ]
}

/// Devices are known by their places in the agenda.
pub struct Sleepers {
    /// For each gauge. The root is at 1, and the children of `i` are at `2 i` and `2 i + 1`. The
    /// leaves begin at `first_leaf`, and each other node joins its children.
    trees: Vec<Vec<Ranges>>,
    first_leaf: usize,
    /// Ascending.
    awake: Vec<usize>,
    /// For each gauge, the ranges of the device that is being put to sleep.
    pub draft: Vec<Ranges>,
}

impl Sleepers {
    /// `None` if the devices are too few to gain by it, or are plain and so never wait.
    pub fn new(devices: usize, code: &Code) -> Option<Box<Self>> {
        if devices <= MAX_WITHOUT_SLEEP || code.is_plain {
            return None;
        }

        let first_leaf = devices.next_power_of_two();
        let gauges = FIRST_MEMBER + code.tested_members;
        Some(Box::new(Self {
            trees: vec![vec![Ranges::OPEN; 2 * first_leaf]; gauges],
            first_leaf,
            awake: Vec::new(),
            draft: vec![Ranges::OPEN; gauges],
        }))
    }

    /// Prepares for a run, in which no device waits yet.
    pub fn reset(&mut self) {
        self.awake.clear();
        for tree in &mut self.trees {
            tree.fill(Ranges::OPEN);
        }
    }

    pub fn wake(&mut self, place: usize) {
        if let Err(index) = self.awake.binary_search(&place) {
            self.awake.insert(index, place);
        }
    }

    /// Wakes each device for which a gauge has left its quiet range.
    #[inline]
    pub fn wake_for(&mut self, gauge: usize, reading: f64) {
        if !self.trees[gauge][1].is_quiet_at(reading) {
            self.wake_below(1, gauge, reading);
        }
    }

    fn wake_below(&mut self, node: usize, gauge: usize, reading: f64) {
        if node >= self.first_leaf {
            return self.wake(node - self.first_leaf);
        }
        for child in [2 * node, 2 * node + 1] {
            if !self.trees[gauge][child].is_quiet_at(reading) {
                self.wake_below(child, gauge, reading);
            }
        }
    }

    /// The first device that is awake, from this place on.
    #[inline]
    pub fn next_awake(&self, from: usize) -> Option<usize> {
        let index = self.awake.partition_point(|place| *place < from);
        self.awake.get(index).copied()
    }

    /// Takes out some device that is awake. It must then be [put to sleep](Self::put_to_sleep).
    pub fn take_awake(&mut self) -> Option<usize> {
        self.awake.pop()
    }

    /// Gives a device the ranges of the draft, and leaves that open for the next.
    pub fn put_to_sleep(&mut self, place: usize) {
        for (tree, draft) in self.trees.iter_mut().zip(&mut self.draft) {
            let mut ranges = std::mem::replace(draft, Ranges::OPEN);
            let mut node = self.first_leaf + place;
            while node > 0 && tree[node] != ranges {
                tree[node] = ranges;
                ranges = ranges.join(tree[node ^ 1]);
                node /= 2;
            }
        }
    }

    /// Whether the `test` holds for the place of a sleeping device that waits for the charge to fall.
    pub fn any_that_waits_for_a_fall(&self, test: &dyn Fn(usize) -> bool) -> bool {
        self.any_below(1, test)
    }

    fn any_below(&self, node: usize, test: &dyn Fn(usize) -> bool) -> bool {
        let [low, _] = self.trees[CHARGE][node].window;
        if low == f64::NEG_INFINITY {
            return false;
        }
        match node.checked_sub(self.first_leaf) {
            Some(place) => test(place),
            None => self.any_below(2 * node, test) || self.any_below(2 * node + 1, test),
        }
    }

    /// The range of a gauge in which no comparison of a sleeping device comes to hold.
    pub fn window(&self, gauge: usize) -> [f64; 2] {
        self.trees[gauge][1].window
    }
}
