//! Reads a JANI file.

mod expression;
mod json;

use std::collections::{BTreeMap, HashMap};

use self::expression::{Meaning, Scope};
use self::json::{Json, Object, Read};
use super::Settings;
use super::network::{
    Assignment, Automaton, Branch, Edge, Joint, Kind, Layer, Location, Network, Partner, Property,
};
use super::term::{TRUE, Term};
use super::typed::Type;
use crate::diagnostic::SourceId;

/// The model types that are special cases of a stochastic hybrid automaton.
const TYPES: [&str; 9] = ["sha", "pha", "ha", "sta", "pta", "ta", "mdp", "dtmc", "lts"];
/// Bounds the work that a short list of elements can ask for.
const MAX_EXPANSION: usize = 16;

type Indices = HashMap<String, usize>;

#[derive(Default)]
struct Reader {
    scope: Scope,
    actions: Indices,
    network: Network,
}

pub fn read(text: &str, source: SourceId, settings: &Settings) -> Read<Network> {
    let members = [
        "jani-version",
        "name",
        "metadata",
        "type",
        "features",
        "actions",
        "constants",
        "variables",
        "restrict-initial",
        "properties",
        "automata",
        "system",
    ];
    let model = Json::parse(text, source)?.object_of(&members)?;
    let (version, kind) = (model.get("jani-version")?, model.get("type")?);
    if version.text != "1" {
        return version.fail("only JANI version 1 is supported");
    }
    if !TYPES.contains(&kind.string()?.as_str()) {
        return kind.fail(format!("the model type {} is not supported", kind.text));
    }
    let network = Network {
        has_probabilities: true,
        ..Network::default()
    };
    let mut reader = Reader {
        actions: indices(&model.list("actions")?)?,
        network,
        ..Reader::default()
    };
    for constant in model.list("constants")? {
        let constant = constant.object_of(&["name", "type", "value"])?;
        let (name, of_type) = (
            constant.get("name")?,
            reader.kind(constant.get("type")?)?.of_type(),
        );
        let declared = constant
            .optional("value")
            .map(|value| reader.scope.expression(value))
            .transpose()?;
        reader.define(
            name,
            Meaning::Constant(
                settings.value(&name.string()?, of_type, declared, name.span)?,
                of_type,
            ),
        )?;
    }
    let mut constants: Vec<&str> = reader.scope.names.keys().map(String::as_str).collect();
    constants.sort_unstable();
    settings.check_known(&constants)?;
    reader.declare(&model)?;
    let properties = model.list("properties")?;
    indices(&properties)?;
    for property in properties {
        let property = property.object_of(&["name", "expression"])?;
        let name = property.get("name")?;
        match reader.property(name.string()?, property.get("expression")?)? {
            Some(property) => reader.network.properties.push(property),
            None => reader.network.skip(&name.string()?, name.span),
        }
    }
    reader.system(&model, MAX_EXPANSION * text.len())?;
    Ok(reader.network)
}

/// The position of each of these objects, by its name.
fn indices(objects: &[Json]) -> Read<Indices> {
    let mut indices = Indices::new();
    for (index, object) in objects.iter().enumerate() {
        let name = object.object()?.get("name")?;
        if indices.insert(name.string()?, index).is_some() {
            return name.fail(format!("the name {} is declared twice", name.text));
        }
    }
    Ok(indices)
}

fn find(indices: &Indices, name: Json) -> Read<usize> {
    indices
        .get(&name.string()?)
        .copied()
        .map_or_else(|| name.fail(format!("{} is not declared", name.text)), Ok)
}

impl Reader {
    fn define(&mut self, name: Json, meaning: Meaning) -> Read<()> {
        match self.scope.names.insert(name.string()?, meaning) {
            Some(_) => name.fail(format!("the name {} is declared twice", name.text)),
            None => Ok(()),
        }
    }

    fn kind(&self, json: Json) -> Read<Kind> {
        Ok(match json.string().as_deref() {
            Ok("bool") => Kind::Bool,
            Ok("int") => Kind::ANY_INT,
            Ok("real") => Kind::Real,
            Ok("clock") => Kind::Clock,
            Ok("continuous") => Kind::Continuous,
            Ok(other) => return json.fail(format!("the type `{other}` is not supported")),
            Err(_) => {
                let bounded = json.object_of(&["kind", "base", "lower-bound", "upper-bound"])?;
                if bounded.get("kind")?.text != "\"bounded\""
                    || bounded.get("base")?.text != "\"int\""
                {
                    return json.fail("of the compound types, only bounded integers are supported");
                }
                let bound = |key, default| {
                    bounded.optional(key).map_or(Ok(default), |bound| {
                        self.scope.expression(bound)?.fixed(Type::Int)
                    })
                };
                Kind::Int {
                    low: bound("lower-bound", f64::MIN)?,
                    high: bound("upper-bound", f64::MAX)?,
                }
            }
        })
    }

    /// Declares the variables of a model or an automaton, and returns their names.
    fn declare(&mut self, owner: &Object) -> Read<Vec<String>> {
        if let Some(restriction) = owner
            .wrapped("restrict-initial")?
            .filter(|restriction| restriction.text != "true")
        {
            return restriction.fail(
                "`restrict-initial` is not supported: give each variable an `initial-value`",
            );
        }
        let mut names = Vec::new();
        for json in owner.list("variables")? {
            let variable = json.object_of(&["name", "type", "initial-value", "transient"])?;
            let (name, kind) = (variable.get("name")?, self.kind(variable.get("type")?)?);
            if variable
                .optional("transient")
                .is_some_and(|transient| transient.text != "false")
            {
                return json.fail("`transient` variables are not supported");
            }
            let initial = Term::Constant(
                self.scope
                    .expression(variable.get("initial-value")?)?
                    .fixed(kind.of_type())?,
            );
            let index = self
                .network
                .declare(&name.string()?, kind, initial, name.span);
            self.define(name, Meaning::Variable(index, kind))?;
            names.push(name.string()?);
        }
        Ok(names)
    }

    /// `None` for a property of another kind.
    fn property(&self, name: String, expression: Json) -> Read<Option<Property>> {
        let inner = |object: &Object<'_>, key| {
            object
                .optional(key)
                .and_then(|json| json.object().ok())
                .map(|object| object.operator())
        };
        let Some(filter) = expression
            .object()
            .ok()
            .filter(|filter| filter.operator() == "filter")
        else {
            return Ok(None);
        };
        let is_value = filter.optional("fun").is_some_and(|fun| {
            ["\"values\"", "\"min\"", "\"max\"", "\"avg\"", "\"sum\""].contains(&fun.text)
        });
        if !is_value
            || inner(&filter, "states").as_deref() != Some("initial")
            || !matches!(inner(&filter, "values").as_deref(), Some("Pmax" | "Pmin"))
        {
            return Ok(None);
        }
        let Ok(path) = filter.get("values")?.object()?.get("exp")?.object_of(&[
            "op",
            "exp",
            "left",
            "right",
            "time-bounds",
        ]) else {
            return Ok(None);
        };
        let condition = |key| self.scope.expression(path.get(key)?)?.affine(Type::Bool);
        let (meanwhile, goal) = match path.operator().as_str() {
            "F" => (TRUE, condition("exp")?),
            "U" => (condition("left")?, condition("right")?),
            _ => return Ok(None),
        };
        let bound = match path
            .optional("time-bounds")
            .map(|bounds| bounds.object_of(&["upper", "upper-exclusive"]))
        {
            None => f64::INFINITY,
            Some(Ok(bounds))
                if bounds
                    .optional("upper-exclusive")
                    .is_none_or(|flag| flag.text == "false") =>
            {
                self.scope
                    .expression(bounds.get("upper")?)?
                    .fixed(Type::Real)?
            }
            Some(_) => return Ok(None),
        };
        Ok(Some(Property {
            name,
            meanwhile,
            goal,
            bound,
        }))
    }

    fn system(&mut self, model: &Object, mut budget: usize) -> Read<()> {
        let (automata, system) = (
            model.list("automata")?,
            model.get("system")?.object_of(&["elements", "syncs"])?,
        );
        let (names, elements) = (indices(&automata)?, system.get("elements")?);
        for element in elements.list()? {
            let automaton =
                automata[find(&names, element.object_of(&["automaton"])?.get("automaton")?)?];
            budget = budget.checked_sub(automaton.text.len()).map_or_else(
                || element.fail("there are too many copies of this automaton"),
                Ok,
            )?;
            let automaton = self.automaton(automaton)?;
            self.network.automata.push(automaton);
        }
        if self.network.automata.is_empty() {
            return elements.fail("the system has no automaton");
        }
        self.network
            .joints
            .resize_with(self.actions.len(), Vec::new);
        for sync in system.list("syncs")? {
            let vector = sync
                .object_of(&["synchronise", "result"])?
                .get("synchronise")?;
            let entries = vector.list()?;
            let taking_part = entries
                .iter()
                .enumerate()
                .filter(|(_, action)| action.text != "null");
            let partners = taking_part.map(|(automaton, action)| {
                Ok(Partner {
                    automaton,
                    label: find(&self.actions, *action)?,
                    is_optional: false,
                })
            });
            let mut partners = partners.collect::<Read<Vec<_>>>()?;
            if entries.len() != self.network.automata.len() || partners.is_empty() {
                return vector.fail(
                    "expected an entry for each element of the system, and an action among them",
                );
            }
            let leader = partners.remove(0);
            self.network.joints[leader.label].push(Joint {
                leader: leader.automaton,
                partners,
            });
        }
        Ok(())
    }

    fn automaton(&mut self, json: Json) -> Read<Automaton> {
        let automaton = json.object_of(&[
            "name",
            "variables",
            "restrict-initial",
            "locations",
            "initial-locations",
            "edges",
        ])?;
        let locals = self.declare(&automaton)?;
        let declared = automaton.list("locations")?;
        let names = indices(&declared)?;
        let mut locations = Vec::new();
        for location in declared {
            let (invariant, flows) = self.scope.time_progress(
                location
                    .object_of(&["name", "time-progress"])?
                    .wrapped("time-progress")?,
            )?;
            locations.push(Location {
                span: location.span,
                invariant,
                flows,
                edges: Vec::new(),
            });
        }
        for json in automaton.list("edges")? {
            let edge = json.object_of(&["location", "action", "guard", "destinations"])?;
            let guard = edge.wrapped("guard")?.map_or(Ok(TRUE), |guard| {
                self.scope.expression(guard)?.affine(Type::Bool)
            })?;
            let label = edge
                .optional("action")
                .map(|action| find(&self.actions, action))
                .transpose()?;
            let branches = edge
                .list("destinations")?
                .into_iter()
                .map(|branch| self.branch(branch, &names))
                .collect::<Read<Vec<_>>>()?;
            if branches.is_empty() {
                return json.fail("this edge has no destination");
            }
            locations[find(&names, edge.get("location")?)?]
                .edges
                .push(Edge {
                    span: json.span,
                    guard,
                    label,
                    branches,
                });
        }
        locals
            .iter()
            .for_each(|name| _ = self.scope.names.remove(name));
        match automaton.list("initial-locations")?[..] {
            [initial] => Ok(Automaton {
                initial: find(&names, initial)?,
                locations,
            }),
            _ => json.fail("expected exactly one initial location"),
        }
    }

    fn branch(&self, json: Json, locations: &Indices) -> Read<Branch> {
        let branch = json.object_of(&["location", "probability", "assignments"])?;
        let mut layers: BTreeMap<u8, Layer> = BTreeMap::new();
        for json in branch.list("assignments")? {
            let assignment = json.object_of(&["ref", "value", "index"])?;
            let (variable, kind) = self.scope.variable(assignment.get("ref")?)?;
            let value = self
                .scope
                .expression(assignment.get("value")?)?
                .assigned_to(kind)?;
            let index = assignment
                .optional("index")
                .map_or(Ok(0), |index| index.to("an index from 0 to 255"))?;
            layers.entry(index).or_default().push(Assignment {
                variable,
                value,
                span: json.span,
            });
        }
        let count = layers
            .last_key_value()
            .map_or(0, |(last, _)| usize::from(*last) + 1);
        Ok(Branch {
            weight: branch
                .wrapped("probability")?
                .map_or(Ok(TRUE), |weight| self.scope.expression(weight)?.weight())?,
            layers: (0..count)
                .map(|index| layers.remove(&(index as u8)).unwrap_or_default())
                .collect(),
            target: find(locations, branch.get("location")?)?,
        })
    }
}
