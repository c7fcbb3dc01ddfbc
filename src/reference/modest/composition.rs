//! Splits the top-level behaviour into automata.
//!
//! A `par` that starts before any step, also inside a call or a `restrict`, gives each of its
//! branches an automaton of its own. So the product of their locations is never built.

use super::control::{Control, Point};
use super::declarations::Declarations;
use super::error::Read;
use super::label;
use super::synchronisation::{Participants, Restriction};
use super::syntax::Form;
use crate::reference::network::Network;

struct Composition<'a> {
    control: Control<'a>,
    participants: Participants,
}

pub fn compose(declarations: Declarations) -> Read<Network> {
    let start = Point::top_level(declarations.file);
    let label_count = label::count(declarations.action_count);
    let mut composition = Composition {
        control: Control::new(declarations),
        participants: Participants::new(label_count),
    };
    composition.add(start, 0)?;

    let mut network = composition.control.declarations.network;
    network.synchronisations = composition.participants.synchronisations();
    Ok(network)
}

impl Composition<'_> {
    /// Adds the automata of the behaviour at `point`, which is nested `depth` deep.
    fn add(&mut self, point: Point, depth: usize) -> Read<()> {
        self.control.check_depth(point, depth)?;
        self.control.spend(point, 1)?;

        match self.control.form(point) {
            Form::Par(branches) => {
                for &branch in branches {
                    let branch = self.control.fork(point, branch);
                    self.add(branch, depth + 1)?;
                }
            }
            Form::Call(name, arguments) => {
                let mut layers = Vec::new();
                let body = self.control.call(point, *name, arguments, &mut layers)?;
                self.network().setup.extend(layers);
                self.add(body, depth + 1)?;
            }
            Form::Restrict(labels, inner) => {
                let first = self.network().automata.len();
                self.add(point.at(*inner), depth + 1)?;
                let inside = first..self.network().automata.len();

                for &label in labels {
                    let label = self.control.label(label, point)?;
                    self.participants.restrict(Restriction {
                        label,
                        inside: inside.clone(),
                    });
                }
            }
            _ => {
                let index = self.network().automata.len();
                let alphabet = self.control.alphabet(point)?;
                self.participants.add_automaton(index, &alphabet);

                let automaton = self.control.automaton(point)?;
                self.network().automata.push(automaton);
            }
        }
        Ok(())
    }

    fn network(&mut self) -> &mut Network {
        &mut self.control.declarations.network
    }
}
