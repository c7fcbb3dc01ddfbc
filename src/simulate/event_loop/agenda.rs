//! Which device is due next, and what the devices draw together.

/// Up to this many devices, going through them all is quicker than keeping a tree.
const MAX_LISTED: usize = 6;

/// Each device's entry, and for many devices a tournament tree over them. Powers are added up anew
/// each time, so their rounding errors do not pile up.
pub struct Agenda {
    /// How many devices are in the two lists, which is none if there is a tree.
    listed: usize,
    times: [f64; MAX_LISTED],
    powers: [f64; MAX_LISTED],
    /// The root is at 1, and the children of `i` are at `2 i` and `2 i + 1`. The leaves fill the
    /// second half, and each other node joins its children.
    tree: Vec<Entry>,
    tree_at_start: Vec<Entry>,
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

    fn at_start(device: usize) -> Self {
        Self {
            time: 0.0,
            device,
            power: 0.0,
        }
    }

    #[inline(always)]
    fn join(self, other: Self) -> Self {
        let is_later = other.time < self.time;
        Self {
            time: if is_later { other.time } else { self.time },
            device: std::hint::select_unpredictable(is_later, other.device, self.device),
            power: self.power + other.power,
        }
    }
}

impl Agenda {
    pub fn new(devices: usize) -> Self {
        let mut agenda = Self {
            listed: 0,
            times: [0.0; MAX_LISTED],
            powers: [0.0; MAX_LISTED],
            tree: Vec::new(),
            tree_at_start: Vec::new(),
        };
        if devices == 0 {
            agenda.tree = vec![Entry::NOBODY; 2];
            agenda.tree_at_start = agenda.tree.clone();
            return agenda;
        }
        if devices <= MAX_LISTED {
            agenda.listed = devices;
            return agenda;
        }

        agenda.tree = vec![Entry::NOBODY; 2 * devices.next_power_of_two()];
        (0..devices).for_each(|device| agenda.set(Entry::at_start(device)));
        agenda.tree_at_start = agenda.tree.clone();
        agenda
    }

    /// Makes every device idle, and due at time 0.
    pub fn reset(&mut self) {
        self.times.fill(0.0);
        self.powers.fill(0.0);
        if self.listed == 0 {
            self.tree.copy_from_slice(&self.tree_at_start);
        }
    }

    #[inline(always)]
    pub fn all(&self) -> Entry {
        // A length that the compiler knows saves the loop, which costs as much as its body.
        match self.listed {
            0 => self.tree[1],
            1 => self.join_listed::<1>(),
            2 => self.join_listed::<2>(),
            3 => self.join_listed::<3>(),
            4 => self.join_listed::<4>(),
            5 => self.join_listed::<5>(),
            _ => self.join_listed::<MAX_LISTED>(),
        }
    }

    #[inline(always)]
    fn join_listed<const COUNT: usize>(&self) -> Entry {
        let entry = |device: usize| Entry {
            time: self.times[device],
            device,
            power: self.powers[device],
        };
        (1..COUNT).fold(entry(0), |all, device| all.join(entry(device)))
    }

    /// Takes a device out, until it is [`set`](Self::set) again. Returns its power, and the entry
    /// of all others.
    #[inline(always)]
    pub fn take(&mut self, device: usize) -> (f64, Entry) {
        if device < self.listed.min(MAX_LISTED) {
            let power = self.powers[device];
            self.times[device] = f64::INFINITY;
            self.powers[device] = 0.0;
            return (power, self.all());
        }

        let mut node = self.leaf(device);
        let power = self.tree[node].power;
        let mut others = Entry::NOBODY;
        while node > 1 {
            others = others.join(self.tree[node ^ 1]);
            node /= 2;
        }
        (power, others)
    }

    #[inline(always)]
    pub fn set(&mut self, mut entry: Entry) {
        if entry.device < self.listed.min(MAX_LISTED) {
            self.times[entry.device] = entry.time;
            self.powers[entry.device] = entry.power;
            return;
        }

        let mut node = self.leaf(entry.device);
        while node > 1 {
            self.tree[node] = entry;
            entry = entry.join(self.tree[node ^ 1]);
            node /= 2;
        }
        self.tree[1] = entry;
    }

    /// Calls `visit` for each device that is due by `time`. The devices must be in a tree.
    #[inline]
    pub fn for_each_due(&self, time: f64, visit: &mut impl FnMut(usize)) {
        debug_assert_eq!(self.listed, 0);
        self.for_each_due_below(1, time, visit);
    }

    /// Goes from the node's first device up to the node, and looks into each branch on the way.
    fn for_each_due_below(&self, top: usize, time: f64, visit: &mut impl FnMut(usize)) {
        let first = self.tree[top];
        if first.time > time {
            return;
        }
        visit(first.device);

        let mut node = self.leaf(first.device);
        while node > top {
            if self.tree[node ^ 1].time <= time {
                self.for_each_due_below(node ^ 1, time, visit);
            }
            node /= 2;
        }
    }

    #[inline(always)]
    fn leaf(&self, device: usize) -> usize {
        self.tree.len() / 2 + device
    }
}
