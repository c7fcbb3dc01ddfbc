//! The white noise of the devices' current steps, and the runs that have some.

use std::cell::OnceCell;

use super::devices::Devices;
use super::observer::{Ending, Observer};
use super::run;
use crate::dynamics::{Curved, Diffusion, Dynamics, Flows, Noisy};
use crate::model::Storage;
use crate::simulate::draws::Draws;

/// The variance that noise adds to the energy in an hour.
pub struct Intensities {
    of_devices: Vec<f64>,
    pub total: f64,
}

impl Intensities {
    pub fn new(devices: usize) -> Self {
        Self {
            of_devices: vec![0.0; devices],
            total: 0.0,
        }
    }

    /// The total is summed anew, so that it is exactly 0 when all noise has ended.
    #[inline(always)]
    pub fn set(&mut self, device: usize, intensity: f64) {
        if self.of_devices[device] != intensity {
            self.of_devices[device] = intensity;
            self.total = self.of_devices.iter().sum();
        }
    }

    pub fn clear(&mut self) {
        self.of_devices.fill(0.0);
        self.total = 0.0;
    }
}

/// One run of a model with noise. `flows` keeps those of the storage from run to run.
#[inline(never)]
pub fn run_noisy<D: Draws>(
    devices: &mut Devices<D>,
    fields: &Storage,
    dynamics: &Dynamics,
    flows: &OnceCell<Flows>,
    observer: &mut impl Observer,
) -> Ending {
    let flows = || flows.get_or_init(|| Flows::new(fields));
    let curved = match dynamics {
        Dynamics::Linear(linear) => return diffuse(devices, fields, *linear, observer),
        Dynamics::Kibam(kibam) => Curved::kibam(kibam, flows()),
        Dynamics::Affine(affine) => Curved::custom(affine, flows()),
        Dynamics::Pack(_) => unreachable!("the language refuses noise with several storages"),
    };
    diffuse(devices, fields, curved, observer)
}

#[inline(always)]
fn diffuse<D: Draws>(
    devices: &mut Devices<D>,
    fields: &Storage,
    diffusion: impl Diffusion,
    observer: &mut impl Observer,
) -> Ending {
    let seed = devices.draws.noise_seed();
    let motion = Noisy::new(diffusion, seed, observer.needs_lowest());
    run::<false, _, _>(devices, fields, &motion, observer)
}
