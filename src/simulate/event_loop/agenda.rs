//! Which device is due next, and what the devices draw together.

/// A tournament tree over the devices: each inner node holds the earlier turn of its children, and
/// the sum of their powers. A change takes `log(devices)` steps. Sums are made anew each time, so
/// their rounding errors do not pile up.
pub struct Agenda {
    /// The root is at 1, nobody is at 0, and the children of `i` are at `2 i` and `2 i + 1`. The leaves fill the
    /// second half.
    tree: Vec<Entry>,
    at_start: Vec<Entry>,
}

/// Of some devices: the one that is due first, and the net power of all.
#[derive(Clone, Copy)]
pub struct Entry {
    /// Infinite if none will ever be due.
    pub time: f64,
    pub device: usize,
    pub power: f64,
}

impl Entry {
    const NOBODY: Self = Self {
        time: f64::INFINITY,
        device: 0,
        power: 0.0,
    };

    #[inline(always)]
    fn join(self, other: Self) -> Self {
        let is_later = other.time < self.time;
        Self {
            time: if other.time < self.time {
                other.time
            } else {
                self.time
            },
            device: std::hint::select_unpredictable(is_later, other.device, self.device),
            power: self.power + other.power,
        }
    }
}

impl Agenda {
    pub fn new(devices: usize) -> Self {
        let mut agenda = Self {
            tree: vec![Entry::NOBODY; 2 * devices.next_power_of_two()],
            at_start: Vec::new(),
        };
        for device in 0..devices {
            agenda.set(Entry {
                time: 0.0,
                device,
                power: 0.0,
            });
        }
        agenda.at_start = agenda.tree.clone();
        agenda
    }

    /// Makes every device idle, and due at time 0.
    pub fn reset(&mut self) {
        self.tree.copy_from_slice(&self.at_start);
    }

    #[inline(always)]
    pub fn all(&self) -> Entry {
        self.tree[1]
    }

    #[inline(always)]
    pub fn all_but(&self, device: usize) -> Entry {
        let mut node = self.leaf(device);
        let mut others = self.tree[node ^ 1];
        while node > 3 {
            node /= 2;
            others = others.join(self.tree[node ^ 1]);
        }
        others
    }

    #[inline(always)]
    pub fn set(&mut self, mut entry: Entry) {
        let mut node = self.leaf(entry.device);
        while node > 1 {
            self.tree[node] = entry;
            entry = entry.join(self.tree[node ^ 1]);
            node /= 2;
        }
        self.tree[1] = entry;
    }

    #[inline(always)]
    fn leaf(&self, device: usize) -> usize {
        self.tree.len() / 2 + device
    }
}
