//! Which device is due next, and what the devices draw together.

/// Up to this many devices, going through them all is quicker than keeping a tree.
const MAX_LISTED: usize = 8;

/// Each device's entry, and for many devices a tournament tree over them. Powers are added up anew
/// each time, so their rounding errors do not pile up.
pub struct Agenda {
    /// Empty if there is a tree.
    list: Vec<Entry>,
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
            list: Vec::new(),
            tree: Vec::new(),
            tree_at_start: Vec::new(),
        };
        if devices <= MAX_LISTED {
            agenda.list = vec![Entry::NOBODY; devices];
            return agenda;
        }

        agenda.tree = vec![Entry::NOBODY; 2 * devices.next_power_of_two()];
        (0..devices).for_each(|device| agenda.set(Entry::at_start(device)));
        agenda.tree_at_start = agenda.tree.clone();
        agenda
    }

    /// Makes every device idle, and due at time 0.
    pub fn reset(&mut self) {
        for (device, entry) in self.list.iter_mut().enumerate() {
            *entry = Entry::at_start(device);
        }
        self.tree.copy_from_slice(&self.tree_at_start);
    }

    #[inline(always)]
    pub fn all(&self) -> Entry {
        match self.list.split_first() {
            Some((first, rest)) => rest.iter().copied().fold(*first, Entry::join),
            None => self.tree[1],
        }
    }

    /// Takes a device out, until it is [`set`](Self::set) again. Returns its power, and the entry
    /// of all others.
    #[inline(always)]
    pub fn take(&mut self, device: usize) -> (f64, Entry) {
        if let Some(own) = self.list.get_mut(device) {
            let power = own.power;
            own.time = f64::INFINITY;
            own.power = 0.0;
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
        if let Some(own) = self.list.get_mut(entry.device) {
            *own = entry;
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

    #[inline(always)]
    fn leaf(&self, device: usize) -> usize {
        self.tree.len() / 2 + device
    }
}
