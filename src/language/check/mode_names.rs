//! Finds devices and their modes by name.

use std::collections::HashMap;

/// Of two that have one name, which is an error, the first is found.
#[derive(Default)]
pub struct ModeNames<'a> {
    /// The name of each device, and those of its modes, in their written order.
    pub devices: Vec<(&'a str, Vec<&'a str>)>,
    device_indices: HashMap<&'a str, usize>,
    mode_indices: HashMap<(usize, &'a str), usize>,
}

impl<'a> ModeNames<'a> {
    pub fn add_device(&mut self, name: &'a str, modes: Vec<&'a str>) {
        let device = self.devices.len();
        self.device_indices.entry(name).or_insert(device);
        for (index, mode) in modes.iter().enumerate() {
            self.mode_indices.entry((device, mode)).or_insert(index);
        }
        self.devices.push((name, modes));
    }

    pub fn device(&self, name: &str) -> Option<usize> {
        self.device_indices.get(name).copied()
    }

    pub fn mode(&self, device: usize, name: &str) -> Option<usize> {
        self.mode_indices.get(&(device, name)).copied()
    }
}
