//! Reads each of the columns that add up to the load. Mostly there is just one.

use std::iter::once;

use super::body::Body;
use super::head::Head;
use super::readings::Readings;
use super::request::Request;
use crate::diagnostic::{Diagnostic, Remedy};
use crate::measure::setting::{COLUMN, SUBTRACT};
use crate::measure::table::Row;

/// Each column has a body of its own, since each may have its own unit, voltage and missing cells.
pub struct Terms {
    first: Body,
    /// Those that are added, and then those that are subtracted.
    others: Vec<Body>,
}

impl Terms {
    pub fn new(head: &Head, request: &Request) -> Result<Self, Diagnostic> {
        let first = Body::new(head, request)?;
        let mut others: Vec<Body> = Vec::new();
        for name in request.added.iter().chain(&request.subtracted) {
            let request = Request {
                column: Some(name.clone()),
                ..request.clone()
            };
            let body = Body::new(head, &request)?;

            let mut earlier = others.iter().chain(once(&first));
            if earlier.any(|other| other.column() == body.column()) {
                let message = format!("column {} is given twice", body.column() + 1);
                let help = Remedy::new("name each column once, with {} or {}", [COLUMN, SUBTRACT]);
                return Err(Diagnostic::error(message).help(help));
            }
            others.push(body);
        }
        Ok(Self { first, others })
    }

    pub fn add(&mut self, row: &Row) -> Result<(), Diagnostic> {
        self.first.add(row)?;
        self.others.iter_mut().try_for_each(|body| body.add(row))
    }

    pub fn finish(self, request: &Request) -> Result<Readings, Diagnostic> {
        let mut readings = self.first.finish(request)?;
        for body in self.others {
            readings.added.push(body.finish(request)?);
        }
        readings.subtracted = readings.added.split_off(request.added.len());
        Ok(readings)
    }
}
