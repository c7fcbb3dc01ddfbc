//! The automaton of a model that is not plain: one that draws values once, branches, reacts to the
//! charge, or limits the power.

use super::names::Stems;
use crate::model::{Binding, Device, Formula, Model, Stated, Storage, Unsupported};

/// What such a model has beside its typical storage and horizon. The power limits and the leak are
/// in the storage.
#[derive(Clone, Debug)]
#[allow(dead_code)]
pub struct Reactive {
    /// The first thing in the model that is not plain, for a target that takes only plain models.
    pub feature: Unsupported,
    /// What a run draws before it starts, each after those that it uses.
    pub drawn_once: Vec<Binding>,
    pub drawn_storage: Option<Stated<Storage<Formula>>>,
    pub drawn_horizon: Option<Stated<Formula>>,
    pub graphs: Vec<Graph>,
}

/// A device's graph of steps.
#[derive(Clone, Debug)]
#[allow(dead_code)]
pub struct Graph {
    /// Stands for the device in identifiers.
    pub stem: String,
    pub device: Device,
}

impl Reactive {
    pub fn new(model: &Model, feature: Unsupported) -> Self {
        let Model {
            drawn_once,
            drawn_storage,
            devices,
            drawn_horizon,
            // The automaton holds these for every model.
            storage: _,
            scheduling: _,
            horizon: _,
        } = model;

        let mut stems = Stems::default();
        let mut graphs = Vec::with_capacity(devices.len());
        for device in devices {
            graphs.push(Graph {
                stem: stems.claim(&device.name),
                device: device.clone(),
            });
        }

        Self {
            feature,
            drawn_once: drawn_once.clone(),
            drawn_storage: drawn_storage.clone(),
            drawn_horizon: drawn_horizon.clone(),
            graphs,
        }
    }
}
