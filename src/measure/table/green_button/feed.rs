//! The entries of a Green Button file, with what the XML says about each.

use std::collections::BTreeMap;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::local_time::LocalTime;
use crate::diagnostic::Diagnostic;
use crate::measure::wording::{at_line, quoted};

pub const REMEDY: &str = "correct it, or download the file again";

/// The elements of a `ReadingType` that bear on the meaning of its readings.
const TYPE_FIELDS: [&str; 8] = [
    "accumulationBehaviour",
    "commodity",
    "dataQualifier",
    "defaultQuality",
    "flowDirection",
    "intervalLength",
    "powerOfTenMultiplier",
    "uom",
];

/// The codes of a `ReadingType`, by their elements' names.
pub type ReadingType = BTreeMap<&'static str, i64>;

/// An Atom entry.
#[derive(Default)]
pub struct Entry {
    /// The address in its `self` link, or else in its `up` link.
    pub address: String,
    pub related: Vec<String>,
    pub is_meter_reading: bool,
    pub reading_type: Option<ReadingType>,
    /// What a `UsagePoint` supplies.
    pub service: Option<i64>,
    pub readings: Vec<Reading>,
    pub local_time: LocalTime,
}

/// An `IntervalReading`.
#[derive(Default)]
pub struct Reading {
    pub line: u64,
    pub start: Option<f64>,
    pub duration: Option<f64>,
    pub value: Option<f64>,
    pub qualities: Vec<i64>,
    /// Its place in its block, from 0, and that block's period and number of readings.
    pub place: usize,
    pub block: Block,
}

/// What an `IntervalBlock` says of all its readings.
#[derive(Clone, Copy, Default)]
pub struct Block {
    pub start: Option<f64>,
    pub duration: Option<f64>,
    pub readings: usize,
}

#[derive(Default)]
struct Parser {
    entries: Vec<Entry>,
    entry: Entry,
    /// The open elements, without their prefixes.
    path: Vec<String>,
    /// The text since the last tag.
    text: String,
    line: u64,
    /// The block that is open.
    block: Block,
}

pub fn parse(xml: &str) -> Result<Vec<Entry>, Diagnostic> {
    let mut reader = Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let mut parser = Parser {
        line: 1,
        ..Parser::default()
    };

    loop {
        let from = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| {
            at_line(parser.line, format!("the XML is damaged: {error}")).help(REMEDY)
        })?;
        match event {
            Event::Start(tag) => parser.open(&tag)?,
            Event::End(_) => parser.close()?,
            Event::Text(text) => parser.text += &text,
            Event::CData(text) => parser.text += &text,
            // No number has an entity in it, and this keeps it from being read as one.
            Event::GeneralRef(name) => parser.text += &format!("&{};", &*name),
            Event::Eof => break,
            _ => {}
        }

        let passed = xml.as_bytes().get(from..reader.buffer_position() as usize);
        let line_ends = passed.into_iter().flatten().filter(|byte| **byte == b'\n');
        parser.line += line_ends.count() as u64;
    }

    if let Some(open) = parser.path.last() {
        let message = format!("the XML is cut short inside {}", quoted(open));
        return Err(Diagnostic::error(message).help("download the file again"));
    }
    parser.entries.push(parser.entry);
    Ok(parser.entries)
}

impl Parser {
    fn open(&mut self, tag: &BytesStart) -> Result<(), Diagnostic> {
        let name = tag.local_name().as_ref().to_owned();
        match name.as_str() {
            "entry" => self.end_entry(),
            "link" => self.add_link(tag),
            "MeterReading" => self.entry.is_meter_reading = true,
            "ReadingType" if self.entry.reading_type.is_some() => {
                let cause = "one entry has two ReadingTypes, so the readings' unit is open";
                return Err(at_line(self.line, cause).help(REMEDY));
            }
            "ReadingType" => self.entry.reading_type = Some(ReadingType::new()),
            "IntervalBlock" => self.block = Block::default(),
            "IntervalReading" => {
                self.entry.readings.push(Reading {
                    line: self.line,
                    place: self.block.readings,
                    ..Reading::default()
                });
                self.block.readings += 1;
            }
            _ => {}
        }

        self.path.push(name);
        self.text.clear();
        Ok(())
    }

    fn end_entry(&mut self) {
        self.entries.push(std::mem::take(&mut self.entry));
    }

    fn end_block(&mut self) {
        let block = std::mem::take(&mut self.block);
        for reading in self.entry.readings.iter_mut().rev().take(block.readings) {
            reading.block = block;
        }
    }

    fn add_link(&mut self, tag: &BytesStart) {
        let attribute = |name| tag.try_get_attribute(name).ok().flatten();
        let (Some(relation), Some(target)) = (attribute("rel"), attribute("href")) else {
            return;
        };

        let address = target.value.trim().trim_end_matches('/').to_owned();
        match &*relation.value {
            "self" => self.entry.address = address,
            "up" if self.entry.address.is_empty() => self.entry.address = address,
            "related" => self.entry.related.push(address),
            _ => {}
        }
    }

    fn close(&mut self) -> Result<(), Diagnostic> {
        let name = self.path.pop().unwrap_or_default();
        match name.as_str() {
            "entry" => self.end_entry(),
            "IntervalBlock" => self.end_block(),
            _ => {}
        }
        let text = std::mem::take(&mut self.text);
        let text = text.trim();
        if text.is_empty() {
            return Ok(());
        }

        let number = || match text.parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(number),
            _ => {
                let cause = format!("{} in {} is not a number", quoted(text), quoted(&name));
                Err(at_line(self.line, cause).help(REMEDY))
            }
        };
        let parent = self.path.last().map_or("", String::as_str);
        let reading = self.entry.readings.last_mut();
        match (parent, name.as_str(), reading) {
            ("IntervalReading", "value", Some(reading)) => reading.value = Some(number()?),
            ("timePeriod", "start", Some(reading)) => reading.start = Some(number()?),
            ("timePeriod", "duration", Some(reading)) => reading.duration = Some(number()?),
            ("ReadingQuality", "quality", Some(reading)) => {
                reading.qualities.extend(text.parse::<i64>().ok());
            }
            ("interval", "start", _) => self.block.start = number().ok(),
            ("interval", "duration", _) => self.block.duration = number().ok(),
            ("LocalTimeParameters", field, _) => self.entry.local_time.set(field, text),
            ("ServiceCategory", "kind", _) => self.entry.service = text.parse().ok(),
            ("ReadingType", ..) => {
                if let Some(field) = TYPE_FIELDS.into_iter().find(|field| *field == name)
                    && let Some(codes) = &mut self.entry.reading_type
                {
                    codes.insert(field, number()? as i64);
                }
            }
            _ => {}
        }
        Ok(())
    }
}
