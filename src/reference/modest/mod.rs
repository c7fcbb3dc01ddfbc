//! Reads a Modest file. Each branch of the `par`s that start the model becomes an automaton.

mod control;
mod parse;
mod scope;
mod subset;
mod syntax;

use std::collections::BTreeSet;
use std::ops::Range;

use self::control::{Control, Point};
use self::scope::{LABELS_PER_ACTION, Read, Scopes};
use self::syntax::{Direction, Form};
use super::Settings;
use super::network::{Joint, Network, Partner};
use crate::diagnostic::SourceId;

struct Composition<'a> {
    control: Control<'a>,
    /// The labels that each automaton uses.
    alphabets: Vec<BTreeSet<usize>>,
    /// Labels that cannot be seen outside a range of automata.
    restrictions: Vec<(usize, Range<usize>)>,
}

pub fn read(text: &str, source: SourceId, settings: &Settings) -> Read<Network> {
    let file = parse::parse(text, source)?;
    let control = Control::new(Scopes::new(&file, settings)?);
    let mut composition = Composition {
        control,
        alphabets: Vec::new(),
        restrictions: Vec::new(),
    };
    composition.split(
        Point {
            behaviour: file.processes[file.processes.len() - 1].body,
            scope: Scopes::GLOBAL,
            thread: 0,
        },
        0,
    )?;
    let joints = composition.joints();
    Ok(Network {
        joints,
        ..composition.control.scopes.network
    })
}

impl Composition<'_> {
    fn split(&mut self, point: Point, depth: usize) -> Read<()> {
        let control = &mut self.control;
        control.spend(point, 1, depth)?;
        match control.form(point) {
            Form::Par(branches) => branches.iter().try_for_each(|branch| {
                let branch = self.control.fork(point, *branch);
                self.split(branch, depth + 1)
            }),
            Form::Call(name, arguments) => {
                let mut layers = Vec::new();
                let body = control.call(point, *name, arguments, &mut layers)?;
                control.scopes.network.setup.extend(layers);
                self.split(body, depth + 1)
            }
            Form::Restrict(labels, inner) => {
                let first = self.alphabets.len();
                self.split(
                    Point {
                        behaviour: *inner,
                        ..point
                    },
                    depth + 1,
                )?;
                for label in labels {
                    self.restrictions.push((
                        self.control.scopes.label(*label, point.scope)?,
                        first..self.alphabets.len(),
                    ));
                }
                Ok(())
            }
            _ => {
                self.alphabets.push(control.alphabet(point)?);
                let automaton = control.automaton(point)?;
                control.scopes.network.automata.push(automaton);
                Ok(())
            }
        }
    }

    /// A shared action needs all who know it. A broadcast needs its sender, and reaches all who can hear.
    fn joints(&self) -> Vec<Vec<Joint>> {
        let count = self.control.scopes.network.joints.len();
        let mut users = vec![Vec::new(); count];
        for (automaton, alphabet) in self.alphabets.iter().enumerate() {
            alphabet
                .iter()
                .for_each(|label| users[*label].push(automaton));
        }
        // Whether a restriction around `automaton` hides its label from `other`, or from the top level.
        let is_hidden = |label: usize, automaton: usize, other: Option<usize>| {
            let hides = |group: &Range<usize>| {
                group.contains(&automaton) && other.is_none_or(|other| !group.contains(&other))
            };
            self.restrictions
                .iter()
                .any(|(restricted, group)| *restricted == label && hides(group))
        };
        let partners = |label: usize, automata: &[usize], is_optional| {
            automata
                .iter()
                .map(|&automaton| Partner {
                    automaton,
                    label,
                    is_optional,
                })
                .collect()
        };
        let joints = |label: usize| {
            let visible: Vec<usize> = users[label]
                .iter()
                .copied()
                .filter(|user| !is_hidden(label, *user, None))
                .collect();
            if label % LABELS_PER_ACTION == Direction::Shared as usize {
                return Vec::from_iter(visible.split_first().map(|(&leader, rest)| Joint {
                    leader,
                    partners: partners(label, rest, false),
                }));
            }
            let heard = label + 1;
            let joint = |&leader: &usize| {
                let listeners = if label % LABELS_PER_ACTION == Direction::Send as usize {
                    &users[heard][..]
                } else {
                    &[]
                };
                let listeners: Vec<usize> = listeners
                    .iter()
                    .copied()
                    .filter(|user| *user != leader && !is_hidden(heard, *user, Some(leader)))
                    .collect();
                Joint {
                    leader,
                    partners: partners(heard, &listeners, true),
                }
            };
            visible.iter().map(joint).collect()
        };
        (0..count).map(joints).collect()
    }
}
