//! A range of the charge, at whose edges a stretch is cut short.

use super::Direction;

#[derive(Clone, Copy, Debug)]
pub struct Window {
    /// The charge is between these. Either may be infinite.
    pub low: f64,
    pub high: f64,
    /// A charge within this of an edge is near it.
    pub margin: f64,
    /// Something will act at the lower edge, which is the reserve. So the charge is not depleted
    /// until it has fallen the margin below its limit.
    pub guards_reserve: bool,
}

impl Window {
    /// The margin, in multiples of the shift that breaks ties. It covers an edge that lies two of
    /// them beyond a threshold, and a charge that lies one before it.
    pub const MARGIN_TIES: f64 = 4.0;

    pub const OPEN: Self = Self {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
        margin: 0.0,
        guards_reserve: false,
    };

    #[inline(always)]
    pub(super) fn is_open(&self) -> bool {
        self.low.is_infinite() && self.high.is_infinite()
    }

    /// Each edge that it has, with the way in which the charge reaches it.
    #[inline(always)]
    pub(super) fn edges(&self) -> impl Iterator<Item = (f64, Direction)> {
        let both = [
            (self.low, Direction::Falling),
            (self.high, Direction::Rising),
        ];
        both.into_iter().filter(|(level, _)| level.is_finite())
    }

    /// With one edge, which the charge reaches in this direction.
    pub(super) fn up_to(level: f64, direction: Direction) -> Self {
        match direction {
            Direction::Falling => Self {
                low: level,
                ..Self::OPEN
            },
            Direction::Rising => Self {
                high: level,
                ..Self::OPEN
            },
        }
    }

    /// The part of a range that is not near an edge.
    #[inline(always)]
    pub fn clear_range(&self, [low, high]: [f64; 2]) -> [f64; 2] {
        let [own_low, own_high] = [self.low + self.margin, self.high - self.margin];
        [
            if own_low > low { own_low } else { low },
            if own_high < high { own_high } else { high },
        ]
    }

    #[inline(always)]
    pub fn is_near_an_edge(&self, charge: f64) -> bool {
        charge <= self.low + self.margin || charge >= self.high - self.margin
    }
}
