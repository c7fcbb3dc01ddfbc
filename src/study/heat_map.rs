//! The probability of failure by the month and the hour of the day in which a mission starts.

use askama::Template;

use super::allowance::Allowance;
use super::chart::{Key, Picture, Scale};
use crate::diagnostic::Diagnostic;
use crate::digits::{exact, grouped, round_up, rounded};
use crate::progress::Progress;
use crate::sampling::Effort;
use crate::simulate::{HOURS_OF_A_DAY, Simulation, Simulator, StartCount, StartGrid};

/// At most 1,000 runs for each cell of a year.
const RUNS: Allowance = Allowance {
    seconds: 1.0,
    min_runs: 300.0,
    max_runs: 3e5,
};
const MONTH_NAMES: [&str; 12] = [
    "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec",
];
/// How many shades `templates/chart.css` has, beside the one for 0.
const SHADES: usize = 5;
const ROW_HEIGHT: usize = 20;
const HOURS_PER_TICK: f64 = 6.0;
const DIGITS: usize = 2;

/// The inside of an `svg` element, for a page or a file to frame.
#[derive(Template)]
#[template(path = "heat_map.svg", escape = "html")]
pub struct HeatMap {
    pub simulation: Simulation,
    pub grid: StartGrid,
    /// The position and name of each month in which missions start.
    months: Vec<(String, &'static str)>,
    hours: Scale,
    cells: Vec<Cell>,
    pub keys: Vec<Key>,
    pub notes: Vec<String>,
}

struct Cell {
    row: usize,
    hour: usize,
    shade: usize,
    text: String,
}

/// The share of these runs that fail. `None` if there are none.
pub fn share(count: &StartCount) -> Option<f64> {
    (count.runs > 0).then(|| count.failed as f64 / count.runs as f64)
}

impl HeatMap {
    /// Fails unless the model's missions start at various dates.
    pub fn new(
        simulator: &Simulator,
        runs: Option<u64>,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Self, Diagnostic> {
        let runs = runs.unwrap_or_else(|| RUNS.runs_of(simulator, true));
        let (simulation, grid) = simulator.by_start(&Effort::of(runs, seed), progress)?;

        let mut rows: Vec<_> = MONTH_NAMES.into_iter().zip(grid.0.iter()).collect();
        rows.retain(|(_, counts)| counts.iter().any(|count| count.runs > 0));
        let shares = grid.0.as_flattened().iter().filter_map(share);
        let darkest = round_up(shares.fold(0.0, f64::max), 1);

        let mut months = Vec::new();
        let mut cells = Vec::new();
        for (row, (month, counts)) in rows.iter().enumerate() {
            let middle = 100.0 * (row as f64 + 0.5) / rows.len() as f64;
            months.push((format!("{middle:.2}%"), *month));

            for (hour, count) in counts.iter().enumerate() {
                let Some(share) = share(count) else {
                    continue;
                };
                let [failed, all] = [count.failed, count.runs].map(grouped);
                cells.push(Cell {
                    row,
                    hour,
                    shade: shade(share, darkest),
                    text: format!("{month}, {hour:02}:00: {failed} of {all} fail"),
                });
            }
        }

        let has_blanks = cells.len() < months.len() * HOURS_OF_A_DAY;
        Ok(Self {
            notes: notes(&simulation, cells.len(), has_blanks),
            keys: keys(darkest),
            hours: Scale::stepped("hour of the day", HOURS_OF_A_DAY as f64, HOURS_PER_TICK),
            simulation,
            grid,
            months,
            cells,
        })
    }

    pub fn height(&self) -> usize {
        self.months.len() * ROW_HEIGHT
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

/// The greatest share that has this shade.
fn top_of(shade: usize, darkest: f64) -> f64 {
    rounded(darkest * shade as f64 / SHADES as f64, DIGITS)
}

fn shade(share: f64, darkest: f64) -> usize {
    let fitting = (0..SHADES).find(|shade| share <= top_of(*shade, darkest));
    fitting.unwrap_or(SHADES)
}

fn keys(darkest: f64) -> Vec<Key> {
    let mut keys = vec![Key::area("none fail", "heat0")];
    if darkest > 0.0 {
        keys.extend((1..=SHADES).map(|shade| {
            let label = format!("up to {}", exact(top_of(shade, darkest)));
            Key::area(label, &format!("heat{shade}"))
        }));
    }
    keys
}

fn notes(simulation: &Simulation, cells: usize, has_blanks: bool) -> Vec<String> {
    let estimate = &simulation.estimate;
    let each = grouped(rounded(estimate.runs as f64 / cells as f64, DIGITS).round());
    let mut notes = vec![if estimate.is_exact() {
        format!("Every start was followed, about {each} for a cell.")
    } else {
        format!("From about {each} runs for a cell, so neighbours may differ by chance.")
    }];

    if has_blanks {
        notes.push("No run starts in a blank cell.".to_owned());
    }
    notes
}
