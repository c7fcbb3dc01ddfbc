//! Units and dimensions. The base units are W, h and V.

use std::fmt;
use std::ops::{Div, Mul};

use crate::diagnostic::{Diagnostic, closest};
use crate::digits::{exact, rounded};

/// Exponents of power, time and voltage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dimension {
    pub power: i32,
    pub time: i32,
    pub voltage: i32,
}

impl Dimension {
    const fn new(power: i32, time: i32, voltage: i32) -> Self {
        Self {
            power,
            time,
            voltage,
        }
    }

    pub const NONE: Self = Self::new(0, 0, 0);
    pub const POWER: Self = Self::new(1, 0, 0);
    pub const TIME: Self = Self::new(0, 1, 0);
    pub const RATE: Self = Self::new(0, -1, 0);
    pub const ENERGY: Self = Self::new(1, 1, 0);
    pub const VOLTAGE: Self = Self::new(0, 0, 1);
    pub const CURRENT: Self = Self::new(1, 0, -1);
    pub const CHARGE: Self = Self::new(1, 1, -1);

    /// The dimension of `self * other^exponent`.
    pub fn times(self, other: Self, exponent: i32) -> Self {
        Self::new(
            self.power + exponent * other.power,
            self.time + exponent * other.time,
            self.voltage + exponent * other.voltage,
        )
    }

    /// What the dimension is called, and its base unit.
    fn names(self) -> Option<(&'static str, &'static str)> {
        Some(match self {
            Self::NONE => ("a plain number", ""),
            Self::POWER => ("a power", "W"),
            Self::TIME => ("a time", "h"),
            Self::RATE => ("a rate", "/ h"),
            Self::ENERGY => ("an energy", "Wh"),
            Self::VOLTAGE => ("a voltage", "V"),
            Self::CURRENT => ("a current", "A"),
            Self::CHARGE => ("a charge", "Ah"),
            _ => return None,
        })
    }

    pub fn base_unit(self) -> Option<&'static str> {
        self.names().map(|(_, unit)| unit)
    }

    /// A model holds charges and currents as energies and powers.
    pub fn as_held(self) -> Self {
        if self.power == 1 {
            Self { voltage: 0, ..self }
        } else {
            self
        }
    }
}

impl fmt::Display for Dimension {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((name, _)) = self.names() {
            return formatter.write_str(name);
        }
        formatter.write_str("a value in")?;
        for (unit, exponent) in [("W", self.power), ("h", self.time), ("V", self.voltage)] {
            match exponent {
                0 => {}
                1 => write!(formatter, " {unit}")?,
                _ => write!(formatter, " {unit}^{exponent}")?,
            }
        }
        Ok(())
    }
}

/// A unit is `multiplier / divisor` base units. Dividing keeps `90 min` exactly 1.5.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub symbol: &'static str,
    multiplier: f64,
    divisor: f64,
    pub dimension: Dimension,
}

const fn unit(symbol: &'static str, multiplier: f64, divisor: f64, dimension: Dimension) -> Unit {
    Unit {
        symbol,
        multiplier,
        divisor,
        dimension,
    }
}

const UNITS: &[Unit] = &[
    unit("W", 1.0, 1.0, Dimension::POWER),
    unit("h", 1.0, 1.0, Dimension::TIME),
    unit("min", 1.0, 60.0, Dimension::TIME),
    unit("s", 1.0, 3600.0, Dimension::TIME),
    unit("ms", 1.0, 3.6e6, Dimension::TIME),
    unit("us", 1.0, 3.6e9, Dimension::TIME),
    unit("d", 24.0, 1.0, Dimension::TIME),
    unit("uW", 1.0, 1e6, Dimension::POWER),
    unit("mW", 1.0, 1e3, Dimension::POWER),
    unit("kW", 1e3, 1.0, Dimension::POWER),
    unit("MW", 1e6, 1.0, Dimension::POWER),
    unit("Wh", 1.0, 1.0, Dimension::ENERGY),
    unit("uWh", 1.0, 1e6, Dimension::ENERGY),
    unit("mWh", 1.0, 1e3, Dimension::ENERGY),
    unit("kWh", 1e3, 1.0, Dimension::ENERGY),
    unit("MWh", 1e6, 1.0, Dimension::ENERGY),
    unit("J", 1.0, 3600.0, Dimension::ENERGY),
    unit("kJ", 1e3, 3600.0, Dimension::ENERGY),
    unit("A", 1.0, 1.0, Dimension::CURRENT),
    unit("nA", 1.0, 1e9, Dimension::CURRENT),
    unit("uA", 1.0, 1e6, Dimension::CURRENT),
    unit("mA", 1.0, 1e3, Dimension::CURRENT),
    unit("Ah", 1.0, 1.0, Dimension::CHARGE),
    unit("uAh", 1.0, 1e6, Dimension::CHARGE),
    unit("mAh", 1.0, 1e3, Dimension::CHARGE),
    unit("V", 1.0, 1.0, Dimension::VOLTAGE),
    unit("mV", 1.0, 1e3, Dimension::VOLTAGE),
    unit("%", 1.0, 100.0, Dimension::NONE),
];

/// Units of the language alone. A name of the user's hides them, and no trace's heading has them.
const LONG_TIMES: &[Unit] = &[
    unit("week", 7.0 * 24.0, 1.0, Dimension::TIME),
    unit("year", 365.0 * 24.0, 1.0, Dimension::TIME),
];

/// Words that are no units, with the symbol to suggest for each.
const SPELLED_OUT: &[(&str, &str)] = &[
    ("hours", "h"),
    ("hour", "h"),
    ("hr", "h"),
    ("minutes", "min"),
    ("m", "min"),
    ("seconds", "s"),
    ("sec", "s"),
    ("days", "d"),
    ("day", "d"),
    ("weeks", "week"),
    ("years", "year"),
    ("yr", "year"),
    ("watts", "W"),
    ("volts", "V"),
    ("amps", "A"),
    ("percent", "%"),
];

impl Unit {
    /// For a number that takes the unit of its place.
    pub const BARE: Self = unit("", 1.0, 1.0, Dimension::NONE);

    pub fn exactly(symbol: &str) -> Option<Self> {
        UNITS.iter().find(|unit| unit.symbol == symbol).copied()
    }

    /// `week` or `year`, in any case.
    pub fn long_time(symbol: &str) -> Option<Self> {
        LONG_TIMES
            .iter()
            .find(|unit| unit.symbol.eq_ignore_ascii_case(symbol))
            .copied()
    }

    pub fn base(dimension: Dimension) -> Self {
        unit(dimension.base_unit().unwrap_or(""), 1.0, 1.0, dimension)
    }

    fn in_any_case(symbol: &str) -> Vec<&'static Self> {
        let plain = symbol.replace(['µ', 'μ'], "u");
        UNITS
            .iter()
            .filter(|unit| unit.symbol.eq_ignore_ascii_case(&plain))
            .collect()
    }

    /// Takes `µ` for `u`, and any case that leaves no doubt.
    pub fn unmistakable(symbol: &str) -> Option<Self> {
        Self::exactly(symbol).or_else(|| match Self::in_any_case(symbol)[..] {
            [only] => Some(*only),
            _ => None,
        })
    }

    /// Like [`Self::unmistakable`], with an error that suggests what was meant.
    pub fn named(symbol: &str) -> Result<Self, Diagnostic> {
        if let Some(unit) = Self::unmistakable(symbol) {
            return Ok(unit);
        }
        if let [milli, mega] = Self::in_any_case(symbol)[..] {
            let help = format!(
                "write `{}` for milli or `{}` for mega",
                milli.symbol, mega.symbol
            );
            return Err(Diagnostic::error(format!("the unit `{symbol}` is ambiguous")).help(help));
        }

        let symbols = || UNITS.iter().chain(LONG_TIMES).map(|unit| unit.symbol);
        let help = match Self::spelled_out(symbol).or_else(|| closest(symbol, symbols())) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("the units are {}", symbols().collect::<Vec<_>>().join(" ")),
        };
        Err(Diagnostic::error(format!("unknown unit `{symbol}`")).help(help))
    }

    /// The symbol for a word like `hours`, which may be misspelt.
    fn spelled_out(written: &str) -> Option<&'static str> {
        let nearest = closest(written, SPELLED_OUT.iter().map(|(word, _)| *word))?;
        let (word, symbol) = SPELLED_OUT.iter().find(|(word, _)| *word == nearest)?;

        // Too much is one edit away from a word of two letters.
        (word.len() > 2 || word.eq_ignore_ascii_case(written)).then_some(symbol)
    }

    /// The everyday unit in which `size`, in base units, is a handy number.
    pub fn fitting(size: f64, dimension: Dimension) -> Self {
        // From the largest unit down, each with the least count at which it is used.
        let ladder: &[(&str, f64)] = match dimension {
            Dimension::TIME => &[
                ("d", 4.0),
                ("h", 1.0),
                ("min", 1.0),
                ("s", 1.0),
                ("ms", 1.0),
                ("us", 0.0),
            ],
            Dimension::POWER => &[
                ("MW", 1.0),
                ("kW", 2.0),
                ("W", 1.0),
                ("mW", 1.0),
                ("uW", 0.0),
            ],
            Dimension::ENERGY => &[
                ("MWh", 1.0),
                ("kWh", 2.0),
                ("Wh", 1.0),
                ("mWh", 1.0),
                ("uWh", 0.0),
            ],
            Dimension::CURRENT => &[("A", 1.0), ("mA", 1.0), ("uA", 0.0)],
            Dimension::CHARGE => &[("Ah", 1.0), ("mAh", 0.0)],
            Dimension::NONE => &[("%", 0.0)],
            _ => &[],
        };

        let size = if size == 0.0 { 1.0 } else { size.abs() };
        let fits = |(symbol, least): &(&str, f64)| {
            Self::exactly(symbol).filter(|unit| size >= unit.to_base(*least))
        };
        ladder
            .iter()
            .find_map(fits)
            .unwrap_or(Self::base(dimension))
    }

    /// How many of this unit a value in base units is.
    pub fn count(self, value: f64) -> f64 {
        value * self.divisor / self.multiplier
    }

    /// A value in base units as text in this unit.
    pub fn show(self, value: f64, digits: usize) -> String {
        format!(
            "{} {}",
            exact(rounded(self.count(value), digits)),
            self.symbol
        )
        .trim_end()
        .to_owned()
    }

    /// The title of an axis.
    pub fn label(self, quantity: &str) -> String {
        if self.symbol.is_empty() {
            quantity.to_owned()
        } else {
            format!("{quantity} ({})", self.symbol)
        }
    }

    pub fn show_time(hours: f64) -> String {
        Self::fitting(hours, Dimension::TIME).show(hours, 4)
    }

    /// Like [`Self::show_time`], but in years from two on.
    pub fn show_lifetime(hours: f64) -> String {
        match Self::long_time("year") {
            Some(year) if year.count(hours) >= 2.0 => format!("{}s", year.show(hours, 4)),
            _ => Self::show_time(hours),
        }
    }

    pub fn show_energy(watt_hours: f64) -> String {
        Self::fitting(watt_hours, Dimension::ENERGY).show(watt_hours, 4)
    }

    pub fn to_base<T: Mul<f64, Output = T> + Div<f64, Output = T>>(self, value: T) -> T {
        value * self.multiplier / self.divisor
    }
}
