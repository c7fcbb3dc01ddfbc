//! Notices a storage that starts empty and leaks, and so fails before anything has happened.

use super::draws::Streams;
use super::event_loop::{Code, EventLoop, Observer, Stretch};
use super::pilot::pilot_runs;
use crate::diagnostic::Diagnostic;
use crate::dynamics::{Dynamics, Failure, Motion};
use crate::model::{Formula, Model, Policy, Storage, StorageKind};

/// The trial starts no further run after this much work in rounds that take no time.
const MAX_UNTIMED_STEPS: u64 = 100_000;

/// A warning if a leak fails one of some trial runs at time 0. Only a run can tell, since a device
/// may feed from the start, or at once when it finds the storage empty.
pub fn cold_start_warning(model: &Model) -> Option<Diagnostic> {
    let storages = match &model.bank {
        Some(bank) => bank
            .members
            .iter()
            .map(|member| member.formulas())
            .collect(),
        None => vec![model.storage.formulas(model.drawn_storage.as_ref())],
    };
    let storage = storages
        .iter()
        .find(|storage| may_leak_while_empty(storage))?;

    // Noise fails an empty storage whether it leaks or not.
    if model.first_noise().is_some() || !leak_fails_at_once(model) {
        return None;
    }

    let message = "the storage starts empty, so this leak depletes it at time 0 unless something feeds it then";
    let warning = Diagnostic::warning(message);
    Some(match &storage.self_discharge {
        Some(leak) => warning.at(leak.span).help(
            "raise `initial` above the reserve, by enough to last until the charging begins; or \
             leave out `self_discharge`",
        ),
        None => warning.at(storage.span).help(
            "start the variable above its lower bound, by enough to last until the charging begins",
        ),
    })
}

fn may_leak_while_empty(storage: &Storage<Formula>) -> bool {
    let may_leak = storage.self_discharge.is_some() || storage.kind == StorageKind::Custom;
    let (least_usable, _) = (storage.first_charge() - storage.lowest_charge()).range();
    may_leak && least_usable <= Storage::TIE_SHARE * storage.capacity.typical()
}

fn leak_fails_at_once(model: &Model) -> bool {
    // No policy can help where every storage is empty.
    let model = &model.with_policy(Policy::Sequential);
    let code = Code::new(model, false);
    let dynamics = Dynamics::of_model(model);
    let mut event_loop = EventLoop::new(model, &code, &dynamics, Streams::new(0, model));

    let mut untimed_steps = 0;
    for run in 0..pilot_runs(model, &code) {
        let mut opening = Opening::default();
        // The jobs themselves report a fault.
        let Ok(ending) = event_loop.run(run, &mut opening) else {
            return false;
        };
        let is_depleted_at_once = ending.failure == Some(Failure::Depleted) && ending.time == 0.0;
        if is_depleted_at_once && !opening.is_drawn_from {
            return true;
        }

        untimed_steps += event_loop.untimed_work().steps_beside(0);
        if untimed_steps > MAX_UNTIMED_STEPS {
            break;
        }
    }
    false
}

/// Ends a run as soon as time has passed.
#[derive(Default)]
struct Opening {
    has_time_passed: bool,
    is_drawn_from: bool,
}

impl Observer for Opening {
    fn observe<M: Motion>(&mut self, stretch: &Stretch<M>) {
        self.has_time_passed |= stretch.hours > 0.0;
        self.is_drawn_from |= stretch.power < 0.0;
    }

    fn has_seen_enough(&self) -> bool {
        self.has_time_passed
    }
}
