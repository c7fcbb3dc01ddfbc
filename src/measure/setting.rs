//! The settings that remedies name. Each is a flag, a keyword in Python, and mostly a field of a
//! series too.

use crate::diagnostic::Setting;

// Which rows and columns hold the load.
pub const SHEET: Setting = Setting::named("sheet");
pub const WHERE: Setting = Setting::named("where");
pub const COLUMN: Setting = Setting::named("column");
pub const SUBTRACT: Setting = Setting::named("subtract");

// What its numbers mean.
pub const UNIT: Setting = Setting::named("unit");
pub const VOLTAGE: Setting = Setting::named("voltage");
pub const DECIMAL: Setting = Setting::named("decimal");
pub const COUNTER: Setting = Setting::switch("counter");
pub const PER_INTERVAL: Setting = Setting::switch("per_interval");

// Its sign.
pub const INVERT: Setting = Setting::switch("invert");

pub const KEEP_SIGN: Setting = Setting::switch("keep_sign");
pub const CHARGING: Setting = Setting::named("charging");

// Its times.
pub const TIME_COLUMN: Setting = Setting::named("time_column");
pub const TIME_UNIT: Setting = Setting::named("time_unit");
pub const DATE_FORMAT: Setting = Setting::named("date_format");
pub const STEP: Setting = Setting::named("step");
pub const ZONE: Setting = Setting::named("zone");

// Only for a series.
pub const GAPS: Setting = Setting::named("gaps");
pub const SHIFT: Setting = Setting::named("shift");
pub const BEGINS: Setting = Setting::named("begins");

// Only for `import`.
pub const REPLAY: Setting = Setting::switch("replay");
pub const RANDOM_START: Setting = Setting::switch("random_start");
pub const TOLERANCE: Setting = Setting::named("tolerance");

// Only for `fit`.
pub const POINT: Setting = Setting::named("point");
pub const CAPACITY: Setting = Setting::named("capacity");
pub const C: Setting = Setting::named("c");
