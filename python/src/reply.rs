//! What a job hands back to Python: a result, or an exception.

use std::collections::HashMap;

use pyo3::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};
use wattle::{Answer, Message};

#[derive(IntoPyObject)]
pub struct Reply {
    /// What the command prints under `--json`.
    json: String,
    /// What it prints otherwise.
    text: String,
    /// Pictures and pages, by name.
    files: HashMap<&'static str, String>,
    /// A list in JSON.
    messages: String,
}

pub enum Failure {
    Library(wattle::Error),
    /// A message that has no place.
    Own(String),
}

impl Reply {
    pub fn new(
        value: &impl Serialize,
        text: String,
        messages: &[Message],
    ) -> Result<Self, Failure> {
        Ok(Self {
            json: serde_json::to_string(value)?,
            text,
            files: HashMap::new(),
            messages: as_json(messages),
        })
    }

    pub fn of(answer: &Answer<impl Serialize>, text: String) -> Result<Self, Failure> {
        Self::new(answer, text, &answer.messages)
    }

    pub fn with(mut self, name: &'static str, content: impl Into<Option<String>>) -> Self {
        self.files
            .extend(content.into().map(|content| (name, content)));
        self
    }
}

/// Each message with its `text`, as the command prints it.
pub fn as_json(messages: &[Message]) -> String {
    let with_text = |message: &Message| {
        let message = message.with_keywords();
        let mut fields = json!(message);
        fields["text"] = message.to_string().into();
        fields
    };
    Value::from_iter(messages.iter().map(with_text)).to_string()
}

impl Failure {
    /// The alternate form of the command's errors has their causes too.
    pub fn of_io(error: impl std::fmt::Display) -> Self {
        Self::Own(format!("{error:#}"))
    }

    pub fn unknown_job(job: &str) -> Self {
        Self::Own(format!("there is no job `{job}`"))
    }
}

impl From<wattle::Error> for Failure {
    fn from(error: wattle::Error) -> Self {
        Self::Library(error)
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::Own(error.to_string())
    }
}

/// It becomes a `wattle.Error`.
impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        let (maker, argument) = match failure {
            Failure::Library(error) => ("error_from_json", as_json(error.messages())),
            Failure::Own(message) => ("error", message),
        };
        Python::attach(|python| {
            let module = python.import("wattle._messages");
            let error = module.and_then(|module| module.call_method1(maker, (argument,)));
            error.map_or_else(|unexpected| unexpected, PyErr::from_value)
        })
    }
}
