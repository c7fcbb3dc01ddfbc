//! The words for the direction of a flow.

pub const CHARGING: &str = "charge charged charging chg cha chrg ch laden ladung lädt opladen \
                            carga cargando carica ccc laddning ladning lading ładowanie заряд";
pub const DISCHARGING: &str = "discharge discharged discharging dchg dch dis disch dischg \
                               dischrg dsg dsch dchrg entladen entladung entlädt ontladen \
                               décharge decharge descarga descargando scarica ccd urladdning \
                               afladning utlading rozładowanie разряд";
/// Chinese and Japanese have no spaces, so these count anywhere in a cell.
pub const CHARGING_SIGNS: [&str; 2] = ["充电", "充電"];
pub const DISCHARGING_SIGNS: [&str; 2] = ["放电", "放電"];
pub const NEGATIONS: &str = "not no nicht niet non";
pub const RESTING: &str = "rest idle pause pau ocv wait ruhe repos reposo full";
/// What cyclers write for charge, discharge, rest, other, pause, start and end.
pub const LETTERS: &str = "c d r o p s e";
/// The same for Laden, Entladen, Pause and Ruhe.
pub const GERMAN_LETTERS: &str = "l e p r";
/// Constant current, voltage or power, which a cycler may write beside `C` or `D`.
pub const CONTROLS: &str = "cc cv cp cccv rate";
/// Headings of a column that may give the direction of any load.
pub const DIRECTIONS: &str = "mode md modus modo direction dir richtung richting sens flow ox";
/// States in which a device draws.
pub const DEVICE_STATES: &str = "on off run running active sleep standby awake tx rx ok normal";
/// Words for energy that flows into the battery or the grid.
pub const INFLOWS: &str =
    "export exported injectie injection einspeisung teruglevering production generation charge chg";
