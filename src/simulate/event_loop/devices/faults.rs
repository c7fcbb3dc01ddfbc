//! Says why a run cannot be finished.

use super::Devices;
use crate::diagnostic::Diagnostic;
use crate::digits::short;
use crate::simulate::draws::Draws;

impl<D: Draws> Devices<'_, D> {
    #[cold]
    pub(super) fn report_endless_calendar(&mut self, time: f64) {
        let message = format!("a run has not ended after {} h of its series", short(time));
        let problem =
            Diagnostic::error(message).help("say when the mission ends, like `horizon 72 h`");
        self.fault = Some(Diagnostic {
            span: self.model.calendar.as_ref().map(|calendar| calendar.span),
            ..problem
        });
    }

    /// `wait` is the latest step if that had a condition, and `jump` is what closes the loop.
    #[cold]
    pub(super) fn look_for_a_stall(&mut self, wait: Option<usize>, jump: usize, time: f64) {
        let Some(stall) = self.stall_detector.look(time, self.horizon, wait.is_some()) else {
            return;
        };

        // A step that has waited is the likely cause. Otherwise it is the loop itself.
        let culprit = wait.unwrap_or(jump);
        self.fault = Some(
            Diagnostic::error(stall.cause)
                .at(self.code.spans[culprit])
                .help(stall.remedy),
        );
    }

    #[cold]
    pub fn report_endless_wait(&mut self) {
        let waiting = self.states.iter().find(|state| state.is_waiting);

        let problem = Diagnostic::error(
            "in some runs this step waits for ever, so the mission never ends",
        )
        .help(
            "give it a longest time with `for`, or say when the mission ends, like `horizon 72 h`",
        );
        self.fault = Some(Diagnostic {
            span: waiting.map(|state| self.code.spans[state.next - 1]),
            ..problem
        });
    }
}
