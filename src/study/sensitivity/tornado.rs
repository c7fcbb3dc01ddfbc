//! A tornado chart: for each input, a bar from the model's own probability to each moved one.

use askama::Template;

use super::{Effect, StandIn, Variant, signed_percent};
use crate::digits::{exact, rounded};
use crate::study::chart::{Key, Picture, Scale};

/// The layout of `templates/tornado.svg`, in pixels.
const ROW_HEIGHT: usize = 40;
/// A longer name would reach the row's numbers on a narrow screen.
const MAX_NAME_CHARS: usize = 22;
/// A risk below this moves by factors, so its axis is logarithmic.
const RARE: f64 = 1e-3;
const DIGITS: usize = 2;

/// The inside of an `svg` element, for a page or a file to frame.
#[derive(Template)]
#[template(path = "tornado.svg", escape = "html")]
pub struct Tornado {
    x: Scale,
    /// Where the model's own probability lies.
    middle: String,
    rows: Vec<Row>,
    pub keys: Vec<Key>,
    /// What the marks mean, and what is left out.
    pub notes: Vec<String>,
}

struct Row {
    top: usize,
    name: String,
    within_noise: bool,
    minus: Bar,
    plus: Bar,
}

struct Bar {
    left: String,
    width: String,
    text: String,
}

impl Tornado {
    /// Shows at most `most_rows` of the effects, around the model's `own` probability.
    pub fn new(effects: &[Effect], own: f64, step: f64, most_rows: usize) -> Self {
        let (shown, left_out) = effects.split_at(most_rows.min(effects.len()));
        let ends = || shown.iter().flat_map(|effect| [effect.minus, effect.plus]);
        let is_logarithmic = own > 0.0 && own < RARE;
        let x = if is_logarithmic {
            Scale::decades("probability of failure", ends().chain([own]))
        } else {
            Scale::coarse("probability of failure", ends().chain([own]), 4.0)
        };

        let mut notes = vec![format!(
            "The line is the model as it stands, at {}.",
            text(own)
        )];
        if shown.iter().any(|effect| effect.within_noise) {
            notes.push("* No effect beyond the noise of the runs.".to_owned());
        }
        if shown.iter().any(is_adjusted) {
            notes.push("† Its range does not allow the plain step both ways.".to_owned());
        }
        for note in shown.iter().filter_map(|effect| effect.note.as_ref()) {
            notes.push(format!("‡ {}.", note.replace('`', "")));
        }
        if is_logarithmic && ends().any(|end| end == 0.0) {
            notes.push("A logarithmic axis has no 0, so such a bar ends at the edge.".to_owned());
        }
        if !left_out.is_empty() {
            notes.push(format!("Smaller effects left out: {}.", left_out.len()));
        }

        let position = |value: f64| x.position(value).clamp(0.0, 100.0);
        let bar = |value: f64| Bar {
            left: format!("{:.2}%", position(value).min(position(own))),
            width: format!("{:.2}%", (position(value) - position(own)).abs()),
            text: text(value),
        };
        let row = |(index, effect): (usize, &Effect)| Row {
            top: index * ROW_HEIGHT,
            name: marked_name(effect),
            within_noise: effect.within_noise,
            minus: bar(effect.minus),
            plus: bar(effect.plus),
        };
        let key =
            |change: f64, class: &str| Key::area(signed_percent(change).replace('-', "−"), class);
        Self {
            middle: format!("{:.2}%", position(own)),
            rows: shown.iter().enumerate().map(row).collect(),
            keys: vec![key(-step, "minus"), key(step, "plus")],
            notes,
            x,
        }
    }

    /// The same for a battery of another capacity, which a first note names.
    pub fn of_stand_in(stand_in: &StandIn, step: f64, most_rows: usize) -> Self {
        let mut chart = Self::new(&stand_in.effects, stand_in.probability, step, most_rows);
        chart.notes[0] = format!(
            "The line is another battery, of {}, at {}: runs could not rank the model's own.",
            stand_in.capacity,
            text(stand_in.probability)
        );
        chart
    }

    pub fn height(&self) -> usize {
        self.rows.len() * ROW_HEIGHT
    }

    /// A file of its own, with a title and a legend.
    pub fn to_file(&self, title: &str) -> askama::Result<String> {
        let picture = Picture {
            title,
            body: self.render()?,
            body_height: self.height(),
            keys: &self.keys,
            notes: &self.notes,
        };
        picture.render()
    }
}

fn text(probability: f64) -> String {
    // Near 1, the digits that differ come later.
    let digits = if probability >= 0.1 {
        DIGITS + 1
    } else {
        DIGITS
    };
    exact(rounded(probability, digits))
}

fn is_adjusted(effect: &Effect) -> bool {
    let has_note = |variant: &Variant| variant.note.is_some();
    has_note(&effect.lowered) || has_note(&effect.raised)
}

/// A long name keeps both ends, since its end tells a device's powers from its durations.
fn marked_name(effect: &Effect) -> String {
    let mut letters: Vec<char> = effect.name.chars().collect();
    if letters.len() > MAX_NAME_CHARS {
        let kept = MAX_NAME_CHARS / 2;
        letters.splice(kept..=letters.len() - kept, ['…']);
    }

    let mut name: String = letters.into_iter().collect();
    if let Some(step) = &effect.own_step {
        name.push_str(&format!(" ±{step}"));
    }
    if effect.note.is_some() {
        name.push_str(" ‡");
    }
    if effect.within_noise {
        name.push_str(" *");
    }
    if is_adjusted(effect) {
        name.push_str(" †");
    }
    name
}
