//! The YAML and JSON form of a model, read into the same syntax tree as `.watt` text.

mod cursor;
mod series;
mod steps;
mod tree;

pub use self::tree::plain;
use self::tree::{Node, Value};
use super::parse::Reader;
use super::syntax::{
    Call, Expression, Field, Form, Name, Statement, StorageBlock, VariableDeclaration,
};
use crate::diagnostic::{Diagnostic, Problems, SourceId, Span, suggest};

const QUOTE_HELP: &str =
    "inside `[ ]` or `{ }`, quote a value that has a comma: \"uniform(1 h, 3 h)\"";

pub fn statements(
    text: &str,
    source: SourceId,
    json: bool,
    problems: &mut Problems,
) -> Vec<Statement> {
    match problems.keep(tree::read(text, source, json)) {
        Some(root) => Lowering { problems }.model(root),
        None => Vec::new(),
    }
}

/// Turns the tree of values into statements. A method that returns `None` has recorded why.
struct Lowering<'a> {
    problems: &'a mut Problems,
}

/// The entries of a map whose keys are all known and distinct.
struct Record {
    entries: Vec<(Name, Node)>,
    span: Span,
}

impl Record {
    fn take(&mut self, key: &str) -> Option<Node> {
        let index = self
            .entries
            .iter()
            .position(|(name, _)| name.text.eq_ignore_ascii_case(key))?;
        Some(self.entries.remove(index).1)
    }
}

impl Lowering<'_> {
    fn fail<T>(
        &mut self,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        self.problems
            .push(Diagnostic::error(message).at(span).help(help));
        None
    }

    fn map(&mut self, node: Node, example: &str) -> Option<Vec<(Name, Node)>> {
        match node.value {
            Value::Map(entries) => Some(entries),
            Value::Nothing => Some(Vec::new()),
            _ => self.fail(
                node.span,
                "expected keys with values",
                format!("write it like `{example}`"),
            ),
        }
    }

    fn record(&mut self, node: Node, keys: &[&str], example: &str) -> Option<Record> {
        let mut record = Record {
            entries: Vec::new(),
            span: node.span,
        };
        let mut is_sound = true;
        for (key, value) in self.map(node, example)? {
            let same = |other: &str| other.eq_ignore_ascii_case(&key.text);
            if !keys.iter().any(|known| same(known)) {
                // YAML splits an unquoted `uniform(1, 3)` at its comma, and takes `3)` for a key.
                let is_split_call = key.text.ends_with(')');
                let help = if is_split_call {
                    QUOTE_HELP.to_owned()
                } else {
                    suggest(&key.text, keys, "the keys here are")
                };
                self.fail::<()>(key.span, format!("unknown key `{}`", key.text), help);
                is_sound = false;
            } else if record.entries.iter().any(|(other, _)| same(&other.text)) {
                self.fail::<()>(
                    key.span,
                    format!("duplicate key `{}`", key.text),
                    "keep one of the two",
                );
            } else {
                record.entries.push((key, value));
            }
        }
        is_sound.then_some(record)
    }

    fn require(&mut self, record: &mut Record, key: &str, example: &str) -> Option<Node> {
        record.take(key).or_else(|| {
            self.fail(
                record.span,
                format!("`{key}` is missing"),
                format!("write it like `{example}`"),
            )
        })
    }

    fn name(&mut self, node: Node) -> Option<Name> {
        match node.value {
            Value::Text(text) => Some(Name {
                text: text.trim().to_owned(),
                span: node.span,
            }),
            _ => self.fail(node.span, "expected a string", "put it in quotes"),
        }
    }

    fn model(&mut self, root: Node) -> Vec<Statement> {
        let keys = [
            "storage", "profile", "devices", "params", "let", "horizon", "include", "series",
            "start", "storages", "policy", "$schema",
        ];
        let Some(record) = self.record(root, &keys, "storage: {type: linear, capacity: 200 Wh}")
        else {
            return Vec::new();
        };

        let mut statements = Vec::new();
        for (key, node) in record.entries {
            match key.text.to_lowercase().as_str() {
                "storage" => statements.extend(self.storage(None, node).map(Statement::Storage)),
                "storages" => {
                    let example = "storages: {main: {type: linear, capacity: 200 Wh}}";
                    for (name, node) in self.map(node, example).unwrap_or_default() {
                        statements.extend(self.storage(Some(name), node).map(Statement::Storage));
                    }
                }
                "policy" => statements.extend(self.name(node).map(Statement::Policy)),
                "horizon" => statements.extend(self.expression(node).map(Statement::Horizon)),
                "profile" => {
                    let name = Name {
                        text: "profile".to_owned(),
                        ..key
                    };
                    statements.extend(self.steps_block(name, node).map(Statement::Profile));
                }
                "devices" => {
                    for (name, steps) in self
                        .map(node, "devices: {tv: [{draw: 20 W, for: 2 h}]}")
                        .unwrap_or_default()
                    {
                        statements.extend(self.steps_block(name, steps).map(Statement::Device));
                    }
                }
                "series" => {
                    for (name, node) in self.map(node, series::EXAMPLE).unwrap_or_default() {
                        statements.extend(self.series(name, node).map(Statement::Series));
                    }
                }
                "start" => statements.extend(self.mission_start(node).map(Statement::Start)),
                "params" => {
                    let params = self.fields(node, "params: {load: 20 W}");
                    statements.extend(params.into_iter().map(Statement::Param));
                }
                "let" => statements.extend(self.lets(node).into_iter().map(Statement::Let)),
                "include" => {
                    let paths = if let Value::List(paths) = node.value {
                        paths
                    } else {
                        vec![node]
                    };
                    statements.extend(
                        paths
                            .into_iter()
                            .filter_map(|path| self.name(path))
                            .map(Statement::Include),
                    );
                }
                // `$schema` is for editors.
                _ => {}
            }
        }
        statements
    }

    fn field(&mut self, name: Name, node: Node) -> Option<Field> {
        Some(Field {
            name,
            value: self.expression(node)?,
        })
    }

    /// A map from names to values, in the order written.
    fn fields(&mut self, node: Node, example: &str) -> Vec<Field> {
        let entries = self.map(node, example).unwrap_or_default();
        entries
            .into_iter()
            .filter_map(|(name, value)| self.field(name, value))
            .collect()
    }

    fn lets(&mut self, node: Node) -> Vec<Field> {
        self.fields(node, "let: {wind: \"normal(1, 0.15)\"}")
    }

    fn storage(&mut self, name: Option<Name>, node: Node) -> Option<StorageBlock> {
        let example = "storage: {type: linear, capacity: 200 Wh}";
        let mut record = Record {
            span: node.span,
            entries: self.map(node, example)?,
        };
        let kind = self
            .require(&mut record, "type", example)
            .and_then(|kind| self.name(kind))?;
        let mut block = StorageBlock {
            kind,
            name,
            fields: Vec::new(),
            variables: Vec::new(),
            derivatives: Vec::new(),
        };

        let example = "variables: {soc: {initial: capacity, bounds: [0, capacity], der: power}}";
        for (name, node) in record
            .take("variables")
            .and_then(|node| self.map(node, example))
            .unwrap_or_default()
        {
            if let Some((variable, derivative)) = self.variable(name, node, example) {
                block.variables.push(variable);
                block.derivatives.push(derivative);
            }
        }

        // Every other key is a field, which the checker judges.
        for (name, node) in record.entries {
            if ["type", "variables"].contains(&name.text.to_lowercase().as_str()) {
                self.fail::<()>(
                    name.span,
                    format!("duplicate key `{}`", name.text),
                    "keep one of the two",
                );
            } else {
                block.fields.extend(self.field(name, node));
            }
        }
        Some(block)
    }

    fn variable(
        &mut self,
        name: Name,
        node: Node,
        example: &str,
    ) -> Option<(VariableDeclaration, Field)> {
        let mut record = self.record(node, &["initial", "bounds", "der"], example)?;
        let initial = self.required_expression(&mut record, "initial", example)?;
        let value = self.required_expression(&mut record, "der", example)?;
        let bounds = match record.take("bounds") {
            Some(bounds) => Some(self.two_values(bounds, "[0, capacity]")?),
            None => None,
        };
        Some((
            VariableDeclaration {
                name: name.clone(),
                initial,
                bounds,
            },
            Field { name, value },
        ))
    }

    fn required_expression(
        &mut self,
        record: &mut Record,
        key: &str,
        example: &str,
    ) -> Option<Expression> {
        self.require(record, key, example)
            .and_then(|node| self.expression(node))
    }

    fn two_values(&mut self, node: Node, example: &str) -> Option<[Expression; 2]> {
        let values = if let Value::List(values) = node.value {
            values
        } else {
            Vec::new()
        };
        match <[Node; 2]>::try_from(values) {
            Ok([first, second]) => Some([self.expression(first)?, self.expression(second)?]),
            Err(_) => self.fail(
                node.span,
                format!("expected two values, as in `{example}`"),
                QUOTE_HELP,
            ),
        }
    }

    fn reader<'r>(&'r mut self, text: &'r str, origin: Span) -> Reader<'r> {
        Reader {
            text,
            origin,
            problems: self.problems,
        }
    }

    /// A call written as a map, such as `{max: [1 h, rest]}` or `{exp: {mean: 2 h}}`.
    fn call(&mut self, name: Name, node: Node) -> Option<Call> {
        let nodes: Vec<(Option<Name>, Node)> = match node.value {
            Value::Map(named) => named
                .into_iter()
                .map(|(label, value)| (Some(label), value))
                .collect(),
            Value::List(values) => values.into_iter().map(|value| (None, value)).collect(),
            _ => vec![(None, node)],
        };

        let mut arguments = Vec::with_capacity(nodes.len());
        for (label, value) in nodes {
            arguments.push((label, self.expression(value)?));
        }
        Some(Call { name, arguments })
    }

    fn expression(&mut self, node: Node) -> Option<Expression> {
        let span = node.span;
        let form = match node.value {
            Value::Number(number) => Form::Number(number),
            Value::Text(text) => return self.reader(&text, span).lone_expression(),
            Value::Map(mut entries) if entries.len() == 1 => {
                let (name, arguments) = entries.remove(0);
                Form::Call(Box::new(self.call(name, arguments)?))
            }
            _ => {
                let help = "write it like `20 W`, `uniform(1 h, 3 h)` or `{uniform: [1 h, 3 h]}`";
                return self.fail(span, "expected a value", help);
            }
        };
        Some(Expression { form, span })
    }
}
