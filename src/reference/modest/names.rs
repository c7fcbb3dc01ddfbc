//! The symbol table: what each name means in each scope. A scope sees the names of those around it.

use std::collections::HashMap;

use super::error::{Read, fail};
use super::label;
use super::syntax::{Direction, Label, Name, ProcessId};
use crate::diagnostic::closest;
use crate::reference::types::{Kind, Type};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ScopeId(usize);

#[derive(Clone, Copy)]
pub enum Meaning {
    Constant(f64, Type),
    Variable(usize, Kind),
    Action { index: usize, is_broadcast: bool },
    Process(ProcessId),
}

#[derive(Default)]
pub struct Names<'a> {
    scopes: Vec<Scope<'a>>,
}

struct Scope<'a> {
    parent: Option<ScopeId>,
    meanings: HashMap<&'a str, Meaning>,
}

impl ScopeId {
    /// The scope of the top level, which is the first to be opened.
    pub const GLOBAL: Self = Self(0);
}

pub fn declared_twice<T>(name: Name) -> Read<T> {
    let message = format!("`{}` is declared twice", name.text);
    fail(name.span, message, "rename one of the two")
}

impl<'a> Names<'a> {
    pub fn open_scope(&mut self, parent: Option<ScopeId>) -> ScopeId {
        self.scopes.push(Scope {
            parent,
            meanings: HashMap::new(),
        });
        ScopeId(self.scopes.len() - 1)
    }

    pub fn define(&mut self, name: Name<'a>, meaning: Meaning, scope: ScopeId) -> Read<()> {
        let earlier = self.scopes[scope.0].meanings.insert(name.text, meaning);
        match earlier {
            Some(_) => declared_twice(name),
            None => Ok(()),
        }
    }

    pub fn meaning(&self, name: Name, scope: ScopeId) -> Read<Meaning> {
        let (meaning, _) = self.find(name, scope)?;
        Ok(meaning)
    }

    /// The index and kind of a variable.
    pub fn variable(&self, name: Name, scope: ScopeId) -> Read<(usize, Kind)> {
        let Meaning::Variable(index, kind) = self.meaning(name, scope)? else {
            let message = format!("`{}` is no variable", name.text);
            return fail(name.span, message, "name a variable here");
        };
        Ok((index, kind))
    }

    /// A process, and the scope in which it is declared.
    pub fn process(&self, name: Name, scope: ScopeId) -> Read<(ProcessId, ScopeId)> {
        let (Meaning::Process(process), declared_in) = self.find(name, scope)? else {
            let message = format!("`{}` is no process", name.text);
            return fail(name.span, message, "leave out the `()` of an action");
        };
        Ok((process, declared_in))
    }

    /// The number that a label has in the network.
    pub fn label(&self, Label { name, direction }: Label, scope: ScopeId) -> Read<usize> {
        let Meaning::Action {
            index,
            is_broadcast,
        } = self.meaning(name, scope)?
        else {
            let message = format!("`{}` is no action", name.text);
            return fail(name.span, message, "a process call needs `()`");
        };

        let has_mark = direction != Direction::Shared;
        if has_mark != is_broadcast {
            return fail(
                name.span,
                "exactly the broadcast actions take `!` or `?`",
                "change the mark or the declaration",
            );
        }
        Ok(label::of_action(index, direction))
    }

    /// The meaning of a name, and the innermost scope that gives it one.
    fn find(&self, name: Name, scope: ScopeId) -> Read<(Meaning, ScopeId)> {
        for id in self.outward_from(scope) {
            if let Some(&meaning) = self.scopes[id.0].meanings.get(name.text) {
                return Ok((meaning, id));
            }
        }

        // Sorted, so that the suggestion does not depend on the order of a hash map.
        let mut known: Vec<&str> = self
            .outward_from(scope)
            .flat_map(|id| self.scopes[id.0].meanings.keys().copied())
            .collect();
        known.sort_unstable();
        let help = match closest(name.text, known) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => "declare it above".to_owned(),
        };
        fail(name.span, format!("unknown name `{}`", name.text), help)
    }

    /// A scope, and then those around it.
    fn outward_from(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |id| self.scopes[id.0].parent)
    }
}
