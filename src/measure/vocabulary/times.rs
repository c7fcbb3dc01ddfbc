//! The words of dates and times, and of their headings.

/// What stands between the ends of a period. The slash is ISO 8601's.
pub const PERIOD_MARKS: [&str; 15] = [
    " - ", " to ", " To ", " TO ", " until ", " bis ", " tot ", " t/m ", " à ", " au ", " a ",
    " — ", " -> ", "~", "/",
];
/// How the names of each month begin in English, German, Dutch, French, Spanish and Italian.
pub const MONTHS: [&[&str]; 12] = [
    &["jan", "jän", "ene", "gen"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "mrz", "maa", "mrt"],
    &["apr", "avr", "abr"],
    &["may", "mai", "mei", "mag"],
    &["jun", "juin", "giu"],
    &["jul", "juil", "lug"],
    &["aug", "aoû", "ago"],
    &["sep", "set"],
    &["oct", "okt", "ott"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];
/// How English weekdays begin, and the German and Dutch ones in short.
pub const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
pub const SHORT_WEEKDAYS: [&str; 12] = [
    "mo", "di", "mi", "do", "fr", "sa", "so", "ma", "wo", "vr", "za", "zo",
];
/// Hours east of Greenwich. Another abbreviation counts as local time.
pub const ZONES: [(&str, f64); 16] = [
    ("z", 0.0),
    ("utc", 0.0),
    ("gmt", 0.0),
    ("bst", 1.0),
    ("cet", 1.0),
    ("cest", 2.0),
    ("eet", 2.0),
    ("eest", 3.0),
    ("est", -5.0),
    ("edt", -4.0),
    ("cst", -6.0),
    ("cdt", -5.0),
    ("mst", -7.0),
    ("mdt", -6.0),
    ("pst", -8.0),
    ("pdt", -7.0),
];

// The headings of a time's fields.
pub const SECOND: &str = "second sekunde seconde segundo";
pub const MINUTE: &str = "minute minuut minuto mn";
pub const HOUR: &str = "hour hh";
pub const DAY_OF_MONTH: &str = "day da dy dd tag dag jour día dia giorno";
pub const MONTH: &str = "month mo mon mm monat maand mois mes mese";
pub const YEAR: &str = "year yr yyyy jahr jaar année annee año anno";
pub const DATE: &str = "date datum fecha data day tag dag jour";

/// The words of a line that says which clock the times are on.
pub const CLOCK_WORDS: &str = "zone timezone tz zeitzone tijdzone fuseau times timestamps";
/// The words that the label of a day's interval may have
/// besides its number and a unit. With any other, like `Meter 3`,
/// the columns may be different things.
pub const SLOT_WORDS: &str = "h he hb hh hr hrs hour hours ending beginning end start from to am \
                              pm a b dst interval int period p q qh t time slot value val v usage \
                              consumption energy reading read uhr stunde bis uur heure hora ora";
