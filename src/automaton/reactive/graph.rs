//! What the automaton keeps of a model that is not plain.

use crate::automaton::names::Stems;
use crate::model::{
    Bank, Binding, Device, Formula, Model, Node, Parameters, Stated, Storage, Subject,
};

/// What such a model has beside its typical storage and horizon. The power limits and the leak are
/// in the storage.
#[derive(Clone, Debug)]
pub struct Reactive {
    /// What a run draws before it starts, each after those that it uses.
    pub drawn_once: Vec<Binding>,
    pub drawn_storage: Option<Stated<Storage<Formula>>>,
    pub bank: Option<Bank>,
    pub drawn_horizon: Option<Stated<Formula>>,
    pub graphs: Vec<Graph>,
    /// Those that its formulas name. A model in numbers has none.
    pub parameters: Parameters,
}

/// A device's graph of steps.
#[derive(Clone, Debug)]
pub struct Graph {
    /// Stands for the device in identifiers.
    pub stem: String,
    pub device: Device,
}

impl Reactive {
    pub fn new(model: &Model, parameters: &Parameters) -> Self {
        let Model {
            drawn_once,
            drawn_storage,
            devices,
            drawn_horizon,
            // The automaton holds these for every model.
            storage: _,
            scheduling: _,
            horizon: _,
            calendar,
            bank,
        } = model;
        assert!(calendar.is_none(), "`Automaton::new` rewrites every series");

        let mut stems = Stems::default();
        let mut graphs = Vec::with_capacity(devices.len());
        for device in devices {
            graphs.push(Graph {
                stem: stems.claim(&device.name),
                device: device.clone(),
            });
        }

        Self {
            drawn_once: drawn_once.clone(),
            drawn_storage: drawn_storage.clone(),
            bank: bank.clone(),
            drawn_horizon: drawn_horizon.clone(),
            graphs,
            parameters: parameters.clone(),
        }
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.graphs.iter().flat_map(|graph| &graph.device.nodes)
    }

    /// Every binding: those drawn once, and then those of each device.
    pub fn bindings(&self) -> impl Iterator<Item = &Binding> {
        let in_devices = self.nodes().filter_map(|node| match node {
            Node::Let(binding) => Some(binding),
            _ => None,
        });
        self.drawn_once.iter().chain(in_devices)
    }

    /// Whether every rate, and every level that the charge is compared with, is a number.
    pub fn is_rectangular(&self) -> bool {
        let mut has_random_level = false;
        for condition in self.nodes().filter_map(Node::condition) {
            condition.for_each_comparison(&mut |comparison| {
                let is_of_charge =
                    matches!(comparison.subject, Subject::Charge | Subject::ChargeOf(_));
                has_random_level |= is_of_charge && comparison.threshold.fixed().is_none();
            });
        }

        let mut steps = self.graphs.iter().flat_map(|graph| graph.device.steps());
        let has_random_power = steps.any(|step| step.power.fixed().is_none());
        let mut members = self.bank.iter().flat_map(|bank| &bank.members);
        let has_random_field =
            self.drawn_storage.is_some() || members.any(|one| one.drawn_storage.is_some());
        !has_random_field && !has_random_power && !has_random_level
    }
}
