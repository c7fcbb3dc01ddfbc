//! The figures of a run whose means have intervals.

/// One value for each.
#[derive(Clone, Copy, Default)]
pub struct Figures<T> {
    pub unserved_wh: T,
    pub asked_wh: T,
    pub unserved_h: T,
    pub discarded_wh: T,
}

impl<T> Figures<T> {
    pub fn map<U>(self, convert: impl Fn(T) -> U) -> Figures<U> {
        Figures {
            unserved_wh: convert(self.unserved_wh),
            asked_wh: convert(self.asked_wh),
            unserved_h: convert(self.unserved_h),
            discarded_wh: convert(self.discarded_wh),
        }
    }

    pub fn zip<U>(self, other: Figures<U>) -> Figures<(T, U)> {
        Figures {
            unserved_wh: (self.unserved_wh, other.unserved_wh),
            asked_wh: (self.asked_wh, other.asked_wh),
            unserved_h: (self.unserved_h, other.unserved_h),
            discarded_wh: (self.discarded_wh, other.discarded_wh),
        }
    }

    pub fn into_array(self) -> [T; 4] {
        [
            self.unserved_wh,
            self.asked_wh,
            self.unserved_h,
            self.discarded_wh,
        ]
    }
}
