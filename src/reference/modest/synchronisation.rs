//! Which automata take an action together.
//!
//! A shared action needs every automaton that has it in its alphabet, as in CSP. A broadcast needs
//! only its sender, and is joined by every receiver that is ready.

use std::ops::Range;

use super::label::{self, Alphabet};
use super::syntax::Direction;
use crate::reference::network::{Partner, Synchronisation};

/// A label that cannot be seen from outside a range of automata.
pub struct Restriction {
    pub label: usize,
    pub inside: Range<usize>,
}

/// Who can take part in each action.
pub struct Participants {
    /// For each label, the automata that have it in their alphabets.
    users: Vec<Vec<usize>>,
    restrictions: Vec<Restriction>,
}

impl Participants {
    pub fn new(label_count: usize) -> Self {
        Self {
            users: vec![Vec::new(); label_count],
            restrictions: Vec::new(),
        }
    }

    pub fn add_automaton(&mut self, automaton: usize, alphabet: &Alphabet) {
        for &label in alphabet {
            self.users[label].push(automaton);
        }
    }

    pub fn restrict(&mut self, restriction: Restriction) {
        self.restrictions.push(restriction);
    }

    /// For each label, the synchronisations that an edge with that label can lead.
    pub fn synchronisations(&self) -> Vec<Vec<Synchronisation>> {
        (0..self.users.len())
            .map(|label| self.led_by(label))
            .collect()
    }

    fn led_by(&self, label: usize) -> Vec<Synchronisation> {
        // A restricted label cannot start a transition.
        let mut unrestricted = self.users[label]
            .iter()
            .copied()
            .filter(|&user| self.restrictions_around(user, label).next().is_none());

        match label::direction(label) {
            Direction::Shared => {
                let Some(leader) = unrestricted.next() else {
                    return Vec::new();
                };
                let partners = unrestricted
                    .map(|automaton| Partner {
                        automaton,
                        label,
                        is_optional: false,
                    })
                    .collect();
                vec![Synchronisation { leader, partners }]
            }
            Direction::Send => unrestricted
                .map(|leader| Synchronisation {
                    leader,
                    partners: self.receivers(leader, label::receiving(label)),
                })
                .collect(),
            // Unless it is restricted, `a?` can also fire without a sender.
            Direction::Receive => unrestricted
                .map(|leader| Synchronisation {
                    leader,
                    partners: Vec::new(),
                })
                .collect(),
        }
    }

    /// The automata that can hear `sender` with this label: no restriction stands between them.
    fn receivers(&self, sender: usize, label: usize) -> Vec<Partner> {
        let can_hear = |receiver: usize| {
            self.restrictions_around(receiver, label)
                .all(|restriction| restriction.inside.contains(&sender))
        };
        self.users[label]
            .iter()
            .filter(|&&user| user != sender && can_hear(user))
            .map(|&automaton| Partner {
                automaton,
                label,
                is_optional: true,
            })
            .collect()
    }

    fn restrictions_around(
        &self,
        automaton: usize,
        label: usize,
    ) -> impl Iterator<Item = &Restriction> {
        self.restrictions.iter().filter(move |restriction| {
            restriction.label == label && restriction.inside.contains(&automaton)
        })
    }
}
