//! Parses processes and their declarations.

use super::behaviour::Behaviours;
use super::expression::expression;
use super::node::{Children, Node, Rule};
use crate::reference::modest::error::Read;
use crate::reference::modest::syntax::{
    Binding, Declaration, DeclaredType, Expression, File, Process, Query,
};

#[derive(Default)]
pub struct FileBuilder<'a> {
    processes: Vec<Process<'a>>,
    behaviours: Behaviours<'a>,
}

impl<'a> FileBuilder<'a> {
    pub fn file(mut self, root: Node<'a>) -> Read<File<'a>> {
        let top_level = self.process(root.children())?;
        Ok(File {
            processes: self.processes,
            behaviours: self.behaviours.list,
            top_level,
        })
    }

    /// Parameters, then other declarations, then the body.
    fn process(&mut self, mut children: Children<'a>) -> Read<Process<'a>> {
        let mut declarations = Vec::new();
        while let Some(parameter) = children.optional(Rule::parameter) {
            self.declaration(parameter, &mut declarations)?;
        }
        let parameter_count = declarations.len();

        while !children.is_next(Rule::sequence) {
            self.declaration(children.required(), &mut declarations)?;
        }

        let body = self.behaviours.sequence(children.required())?;
        Ok(Process {
            parameter_count,
            declarations,
            body,
        })
    }

    /// Adds a declaration to `list` for each name that the node declares.
    fn declaration(&mut self, node: Node<'a>, list: &mut Vec<Declaration<'a>>) -> Read<()> {
        let rule = node.rule();
        let mut children = node.children();

        match rule {
            Rule::process => {
                let name = children.required().name();
                let process = self.process(children)?;
                list.push(Declaration::Process(name, self.processes.len()));
                self.processes.push(process);
            }
            Rule::actions => {
                let is_broadcast = children.optional(Rule::broadcast).is_some();
                for action in children {
                    let name = action.name();
                    list.push(Declaration::Action { name, is_broadcast });
                }
            }
            Rule::derivative => {
                let variable = children.required().name();
                let rate = expression(children.required())?;
                list.push(Declaration::Derivative(variable, rate));
            }
            Rule::property => {
                let name = children.required().name();
                let reachability = children.optional(Rule::reachability);
                let query = reachability.map(query).transpose()?;
                list.push(Declaration::Property(name, query));
            }
            Rule::parameter => {
                let declared_type = declared_type(children.required())?;
                list.push(Declaration::Variable(Binding {
                    name: children.required().name(),
                    declared_type,
                    value: None,
                }));
            }
            Rule::constants => {
                list.extend(bindings(children)?.into_iter().map(Declaration::Constant));
            }
            // The grammar leaves only variables.
            _ => list.extend(bindings(children)?.into_iter().map(Declaration::Variable)),
        }
        Ok(())
    }
}

/// A type, and the names that are declared with it: `int a = 1, b`.
fn bindings(mut children: Children<'_>) -> Read<Vec<Binding<'_>>> {
    let declared_type = declared_type(children.required())?;

    let mut bindings = Vec::new();
    for binding in children {
        let mut parts = binding.children();
        let name = parts.required().name();
        let value = parts.next().map(expression).transpose()?;
        bindings.push(Binding {
            name,
            declared_type: declared_type.clone(),
            value,
        });
    }
    Ok(bindings)
}

fn declared_type(node: Node<'_>) -> Read<DeclaredType<'_>> {
    let mut parts = node.children();
    let keyword = parts.required().name();
    let range = match parts.next() {
        Some(low) => Some(Box::new([expression(low)?, expression(parts.required())?])),
        None => None,
    };
    Ok(DeclaredType { keyword, range })
}

fn query(node: Node<'_>) -> Read<Box<Query<'_>>> {
    let mut children = node.children();
    let meanwhile = wrapped_expression(children.optional(Rule::meanwhile))?;
    let bound = wrapped_expression(children.optional(Rule::time_bound))?;
    let goal = expression(children.required())?;
    Ok(Box::new(Query {
        meanwhile,
        bound,
        goal,
    }))
}

/// The expression that is the only child of an optional node.
fn wrapped_expression(wrapper: Option<Node<'_>>) -> Read<Option<Expression<'_>>> {
    wrapper
        .map(|wrapper| expression(wrapper.children().required()))
        .transpose()
}
