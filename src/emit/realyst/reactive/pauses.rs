//! The locations in which no time passes: those that reset timers, and those of an open choice.

use super::bank::TAKEOVER;
use super::explore::Explorer;
use crate::emit::realyst::footprint;
use crate::emit::realyst::rows::{Bound, LocationRow, quoted};

/// A clock that runs only where it must stay at 0, so that no time passes there.
const PAUSE: &str = "no_delay";

impl Explorer<'_> {
    /// A location that leads to `target` in no time, and resets these timers on the way. A forced
    /// jump resets only one, and a random jump none.
    pub fn after_resets(&mut self, target: String, resets: &[String]) -> String {
        if resets.is_empty() {
            return target;
        }
        self.found.longest_chain = self.found.longest_chain.max(resets.len());

        // It is named after the numbers of the timers' devices.
        let mut id = format!("{target}_reset");
        for device in 0..self.system.programs.len() {
            if resets.contains(&self.timer(device)) {
                id += &format!("_{device}");
            }
        }
        if resets.iter().any(|variable| variable == TAKEOVER) {
            id += "_takeover";
        }

        self.add_pause(&id, vec![target], resets, None);
        id
    }

    /// A location with a jump to each of the `targets`, all enabled together.
    pub fn choice_between(&mut self, targets: Vec<String>) -> String {
        let count = self.choices.len();
        let number = *self.choices.entry(targets.clone()).or_insert(count);
        if number == count {
            let of_target = |id: &String| size_of::<String>() + footprint::of_text(id);
            self.footprint.add(targets.iter().map(of_target).sum());
        }
        let id = format!("l_choice{number}");

        self.add_pause(&id, targets, &[], Some("the open choice of a storage"));
        id
    }

    /// Adds the location, unless it is there already.
    fn add_pause(&mut self, id: &str, targets: Vec<String>, resets: &[String], why: Option<&str>) {
        let is_new = self.declared.insert(id.to_owned());
        if !is_new {
            return;
        }

        self.declare(PAUSE, 0.0);
        let limit = Bound::at_most(PAUSE, &quoted(0.0), 0);
        for target in targets {
            self.add_jump(id, vec![limit.flipped()], target, resets);
        }

        let mut row = LocationRow::timed(id.to_owned());
        row.rates.push((PAUSE.to_owned(), quoted(1.0)));
        row.invariant.push(limit);
        row.comment = why.map(str::to_owned);
        self.found.tables.locations.push(row);
    }
}
