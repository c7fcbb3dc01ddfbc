//! How units are spelled.

/// Each unit's symbol, with its names.
pub const SPELLED: &[(&str, &[&str])] = &[
    ("W", &["watt", "watts", "вт"]),
    ("A", &["amp", "amps", "ampere", "amperes"]),
    ("V", &["volt", "volts"]),
    ("J", &["joule", "joules"]),
    ("s", &["sec", "secs", "second", "seconds"]),
    ("ms", &["msec", "millis"]),
    ("us", &["usec", "micros"]),
    ("min", &["mins", "minute", "minutes"]),
    ("h", &["hr", "hrs", "hour", "hours"]),
    ("d", &["day", "days"]),
];
/// Each prefix's name, with its symbol.
pub const PREFIXES: [(&str, &str); 6] = [
    ("kilo", "k"),
    ("k", "k"),
    ("к", "k"),
    ("mega", "M"),
    ("milli", "m"),
    ("micro", "u"),
];
/// What turns a power into an energy when it follows the unit.
pub const HOURS: &str = "h hr hrs hour hours stunde stunden uur heure heures hora horas ora ч";
/// What may stand between the factors of a unit, as in `kW-hr` or `mA.h`.
pub const PRODUCT_MARKS: [char; 8] = [' ', '-', '_', '.', '*', '·', '⋅', '×'];
/// Words that have capitals inside, and are not camel case.
pub const WHOLE_WORDS: &str = "soc soh kva kvar kvarh kvah varh runtime setpoint lifetime kwp";
/// In `PeakW` the `k` ends a word, and in `UsagekW` it starts the unit. These words tell which.
pub const STEMS: &str = "power energy energie current voltage leistung vermogen puissance \
                         potencia potenza strom stroom time usage load demand consumption import \
                         export value total verbrauch verbruik peak sum maximum minimum system \
                         pack bank link";
pub const NAMES: &str = "unit units uom einheit maßeinheit eenheid unité unite unidad unità \
                         unidade enhet enhed yksikkö jednostka";
