//! Which device is due next.

/// A tournament tree over the times at which the devices' steps end: each inner node holds the
/// earlier of its children. Moving any device's time takes `log(devices)` steps and no branch.
pub struct Agenda {
    /// The root is at 1, and the children of `i` are at `2 i` and `2 i + 1`. The leaves fill the
    /// second half.
    tree: Vec<Entry>,
}

/// A time's bits above its device's number. Times are not negative, so entries are in the order of
/// their times, and then of their devices.
type Entry = u128;

const NEVER: Entry = Entry::MAX;

impl Agenda {
    pub fn new(devices: usize) -> Self {
        Self {
            tree: vec![NEVER; 2 * devices.next_power_of_two()],
        }
    }

    /// The device that is due first, and of several the one that is written first. `None` once all
    /// have finished.
    #[inline(always)]
    pub fn first(&self) -> Option<usize> {
        let entry = self.tree[1];
        (entry != NEVER).then_some(entry as usize)
    }

    #[inline(always)]
    pub fn schedule(&mut self, device: usize, time: f64) {
        // A step that began before the run did may end at a time that rounds to below zero.
        let bits = (time.to_bits() as i64).max(0);
        self.set(device, (bits as Entry) << 64 | device as Entry);
    }

    #[inline(always)]
    pub fn remove(&mut self, device: usize) {
        self.set(device, NEVER);
    }

    #[inline(always)]
    fn set(&mut self, device: usize, entry: Entry) {
        let mut node = self.tree.len() / 2 + device;
        let mut earliest = entry;
        while node > 1 {
            self.tree[node] = earliest;
            earliest = earliest.min(self.tree[node ^ 1]);
            node /= 2;
        }
        self.tree[1] = earliest;
    }
}
