//! What a column's name says about it.

pub mod words;

pub use self::words::unit_of;
use self::words::{is_listed, parts};
use crate::language::{Dimension, Unit};
use crate::measure::SECONDS_PER_HOUR;
use crate::measure::table::characters::to_ascii_forms;

/// A shorter name of a quantity would be found at the end of a word, or at its start, by chance.
const MIN_SUFFIX_BYTES: usize = 4;
const MIN_PREFIX_BYTES: usize = 5;

/// Words in English, German, Dutch, French, Spanish and Italian. A long one may also end or begin a
/// compound.
const QUANTITIES: [(Dimension, &str); 5] = [
    (
        Dimension::POWER,
        "power p leistung vermogen puissance potencia potenza",
    ),
    (Dimension::ENERGY, "energy energie énergie energía energia"),
    (
        Dimension::CURRENT,
        "current i amperage strom stroom courant corriente corrente",
    ),
    (
        Dimension::VOLTAGE,
        "voltage u spannung spanning tension tensión",
    ),
    (
        Dimension::TIME,
        "time t ts timestamp date yyyymmdd epoch unix elapsed duration zeit dauer \
         datum tijd temps tiempo tempo fecha",
    ),
];

/// Words for what is neither a load nor its time.
const UNRELATED: &str = "temp temperature humidity soc rssi co2 row lux ghi dni dhi poa m2 m² sqm \
                         eur euro usd gbp chf sek nok dkk pln czk aud cad nzd cent cents pence";
/// The same for words that may also end a compound, as in `Strompreis`.
const UNRELATED_ENDINGS: &str = "price prices cost costs preis kosten prijs prix coût precio coste \
                                 prezzo costo pris hinta cena preço irradiance radiation \
                                 insolation irradiancia radiación strahlung straling rayonnement \
                                 ensoleillement irraggiamento";
/// What a price or an emission has above the line, as in `ct/kWh`.
const PER_ENERGY: &str = "c ct p g kg kr ore øre öre rp gco2 per r rs zł snt kč ft jpy cny inr brl \
                          zar mxn krw huf";
/// What an irradiance or a specific yield has below the line, as in `W/m^2`.
const PER_SIZE: &str = "m cm cm2 ft ft2 sq qm kg kwp wp";
/// Words that occur only with alternating current.
const ALTERNATING: &str =
    "reactive apparent imag factor pf cos va kva var kvar varh kvarh hz frequency";
const NUMBERING: &str = "no nr id index idx ean";
/// Words that number or identify rows, where no other word names a quantity.
const LABELS: &str = "number num nummer numéro numero serial account mpan mprn nmi pod prm cups \
                      unnamed record rec seq sequence zählernummer zählpunkt";
/// The same, or a price, for a heading that has no other word.
const LONE_LABELS: &str = "point sample step cycle line rate spot tariff";
/// Words for energy that flows into the battery or the grid.
const PRODUCTION: &str = "produced production generated generation yield solar pv photovoltaic \
                          export exported returned feedin injection injectie teruglevering opwek \
                          opbrengst productie produktion produite producción produccion generada \
                          generación produzione prodotta immessa \
                          ppv pac pv1 pv2 gen generator wind turbine";
/// The same for words that may be any part of a compound, as in `Einspeiseleistung`.
const PRODUCTION_STEMS: &str = "erzeug ertrag einspeis solar solaire zonne photovolta fotovolta \
                                produção tuotanto produksjon produkcja";
const CONSUMPTION: &str = "load demand consumption consumed usage used import imported house home \
                           verbrauch verbruik consommation consumo";
const STARTS: &str = "start starting begin beginning from beginn von van début debut inicio desde \
                      inizio starttime startzeit starttijd";
const ENDS: &str = "end ending ended to until ende bis tot eind einde fin hasta fine endtime \
                    endzeit eindtijd intervallende endzeitpunkt enddatum einddatum enddate stop \
                    slut sluttid";
const INTERVALS: &str = "interval period intervall periode période intervalo periodo intervallo";
const MEANS: &str = "avg average mean mittel mittelwert mittlere durchschnitt gemiddeld gemiddelde \
                     moyenne moyen media promedio";
const STEPS: &str = "step steptime stage segment cycle schritt schrittzeit stap étape paso";
const MODES: &str = "state mode md status step type direction modus zustand état etat estado stato";
const STATES: &str = "state status zustand état etat estado stato";
const BATTERIES: &str = "battery batt bat akku batterie accu batería batteria soc";
const SUMMARIES: &str = "min max minimum maximum peak std nominal rated limit setpoint";
const TOTALS: &str = "total cumulative cum accumulated gesamt gesamtzeit counter reading lifetime \
                      zählerstand meterstand today heute vandaag";
const IDENTIFIERS: &str =
    "id entity sensor device meter channel series name field measurement appliance phase";
/// Words that do not say whose load it is.
const GENERIC: &str = "in active real true avg average mean rms instant instantaneous now today \
                       total cumulative load demand consumption usage value measured bus battery \
                       cell dc ac";
const HOURS: &str = "hour hr hora heure uur stunde ora";
/// Words that may follow the name of a date's field.
const FIELD_FILLERS: &str = "of the month year no nr num number utc local";
const ELAPSED: &str = "elapsed runtime test duration dauer";
const DURATIONS: &str = "duration dauer dt delta";
const DATES: &str = "date datetime datum fecha yyyymmdd";

#[derive(Clone, Default)]
pub struct Heading {
    pub text: String,
    /// In lower case.
    words: Vec<String>,
    /// What its words call it.
    named: Option<Dimension>,
    pub unit: Option<Unit>,
    /// Its unit is that of a price, an irradiance or the like.
    is_ratio: bool,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let ascii = to_ascii_forms(text);
        let parts = parts(&ascii);
        let words: Vec<String> = parts.iter().map(|part| part.to_lowercase()).collect();

        // Of several quantities, the first in the table counts.
        let quantities: Vec<Dimension> =
            words.iter().filter_map(|word| quantity_of(word)).collect();
        let named = QUANTITIES
            .iter()
            .map(|(dimension, _)| *dimension)
            .find(|dimension| quantities.contains(dimension));

        let is_ratio = is_ratio(&ascii, &parts);
        let is_plain = !is_ratio && !has_unit_with_time(&ascii, &parts, named);
        Self {
            text: text.to_owned(),
            words,
            named,
            unit: stated_unit(&ascii, &parts, named).filter(|_| is_plain),
            is_ratio,
        }
    }

    /// Whether it has one of the words in `list`.
    fn has(&self, list: &str) -> bool {
        self.words.iter().any(|word| is_listed(word, list))
    }

    fn has_ending(&self, list: &str) -> bool {
        let ends = |word: &String| list.split(' ').any(|ending| word.ends_with(ending));
        self.words.iter().any(ends)
    }

    fn has_stem(&self, list: &str) -> bool {
        let contains = |word: &String| list.split(' ').any(|stem| word.contains(stem));
        self.words.iter().any(contains)
    }

    /// What its words alone call it.
    pub fn named(&self) -> Option<Dimension> {
        self.named
    }

    /// What it measures, by its unit or else by its words.
    pub fn dimension(&self) -> Option<Dimension> {
        self.unit
            .map(|unit| unit.dimension)
            .or(self.named)
            .or(self.has("load demand").then_some(Dimension::POWER))
    }

    /// Whether it is surely no load.
    pub fn is_unrelated(&self) -> bool {
        let is_label = self.has(LABELS)
            || self.text.ends_with('#')
            || is_listed(&self.text.to_lowercase(), LONE_LABELS);
        self.has(UNRELATED)
            || self.has_ending(UNRELATED_ENDINGS)
            || self.is_ratio
            || (is_label && self.dimension().is_none())
            || self.is_of_alternating_current()
            || (self.has(NUMBERING) && self.unit.is_none())
            || self.text.contains(['%', '°', '€', '$', '£', '¢', '¥'])
    }

    pub fn is_of_alternating_current(&self) -> bool {
        self.has(ALTERNATING)
    }

    /// Whether it names no subject, like `PV` or `L1`, that `other` lacks.
    pub fn has_no_subject_beyond(&self, other: &Self) -> bool {
        // In lower case, `mw` could be either of two units, so `unit_of` does not take it.
        let is_generic = |word: &str| {
            quantity_of(word).is_some()
                || unit_of(word).is_some()
                || is_listed(word, "mw mwh")
                || is_listed(word, GENERIC)
        };
        self.words
            .iter()
            .all(|word| is_generic(word) || other.words.contains(word))
    }

    /// Whether it is one of `names`, as `Day`, `Day (1-31)` and `Day of month` are `day`.
    pub fn is_field(&self, names: &str) -> bool {
        let Some((first, later)) = self.words.split_first() else {
            return false;
        };
        let is_filler = |word: &String| {
            word.starts_with(|c: char| c.is_ascii_digit())
                || is_listed(word, FIELD_FILLERS)
                || unit_of(word).is_some_and(|unit| unit.dimension == Dimension::TIME)
        };
        is_listed(first, names) && later.iter().all(is_filler)
    }

    /// Like `Hour` or `Hour ending`, but not `Kilowatt hours`.
    pub fn is_hour_of_day(&self) -> bool {
        let may_be_time = matches!(self.dimension(), None | Some(Dimension::TIME));
        self.has(HOURS) && self.words.len() <= 2 && may_be_time
    }

    /// A time since some start, which is no time of day.
    pub fn is_elapsed(&self) -> bool {
        self.has(ELAPSED)
    }

    /// It may give each row's own length.
    pub fn is_duration(&self) -> bool {
        self.has(DURATIONS)
    }

    /// A rating or an extreme, which may stand beside the load.
    pub fn is_summary(&self) -> bool {
        // In `15 min mean`, that is minutes.
        let is_minutes =
            |[count, word]: &[String; 2]| word == "min" && count.parse::<u16>().is_ok();
        let has_minutes = self.words.array_windows().any(is_minutes);
        let is_summary =
            |word: &String| is_listed(word, SUMMARIES) && !(has_minutes && word == "min");
        self.words.iter().any(is_summary)
    }

    pub fn is_total(&self) -> bool {
        self.has(TOTALS)
    }

    /// It speaks of energy that is made or fed in, and not of any that is used.
    pub fn is_production(&self) -> bool {
        let is_fed_in = self.has("feed fed") && self.has("in");
        let charges = self.is_of_battery()
            && self.has("charge charging")
            && !self.has("discharge discharging")
            && self.dimension() != Some(Dimension::CHARGE);
        let produces =
            self.has(PRODUCTION) || self.has_stem(PRODUCTION_STEMS) || is_fed_in || charges;
        produces && !self.is_consumption()
    }

    pub fn is_consumption(&self) -> bool {
        self.has(CONSUMPTION) || self.has_ending("verbrauch verbruik")
    }

    pub fn is_start(&self) -> bool {
        self.has(STARTS) && !self.has(ENDS)
    }

    pub fn is_end(&self) -> bool {
        self.has(ENDS) && !self.has(STARTS)
    }

    pub fn is_of_interval(&self) -> bool {
        self.has(INTERVALS)
    }

    pub fn is_mean(&self) -> bool {
        self.has(MEANS)
    }

    /// It belongs to one step of a test, as a clock that starts over does.
    pub fn is_of_step(&self) -> bool {
        self.has(STEPS)
    }

    /// It may say whether a battery charges.
    pub fn is_mode(&self) -> bool {
        self.has(MODES)
    }

    /// Like `Status`, which is more often about something else than a `Mode` is.
    pub fn is_state(&self) -> bool {
        self.has(STATES)
    }

    pub fn is_of_battery(&self) -> bool {
        self.has(BATTERIES)
    }

    pub fn is_identifier(&self) -> bool {
        self.has(IDENTIFIERS)
    }

    pub fn is_date(&self) -> bool {
        self.has(DATES)
    }

    /// Seconds in a count of a column of times. The language has no nanoseconds.
    pub fn seconds_per_count(&self) -> Option<f64> {
        match self.unit {
            Some(unit) if unit.dimension == Dimension::TIME => Some(unit.to_base(SECONDS_PER_HOUR)),
            _ => self.has("ns nanoseconds").then_some(1e-9),
        }
    }
}

fn quantity_of(word: &str) -> Option<Dimension> {
    let is_in_word = |name: &str| {
        word == name
            || (name.len() >= MIN_SUFFIX_BYTES && word.ends_with(name))
            || (name.len() >= MIN_PREFIX_BYTES && word.starts_with(name))
    };
    QUANTITIES
        .iter()
        .find(|(_, names)| names.split(' ').any(is_in_word))
        .map(|(dimension, _)| *dimension)
}

/// The unit among a heading's `parts`, whose words call it `named`.
fn stated_unit(text: &str, parts: &[String], named: Option<Dimension>) -> Option<Unit> {
    let stands_alone = parts.len() == 1;
    let is_bracketed = |part: &str| {
        let follows = |mark: &&str| text.contains(&format!("{mark}{part}"));
        ["(", "[", "/"].iter().any(follows)
    };
    // A lone letter may be a phase, and a short word just a word.
    let is_meant = |part: &str, unit: &Unit| match (unit.dimension, named) {
        (Dimension::POWER | Dimension::ENERGY, _) => true,
        (Dimension::CURRENT, Some(Dimension::POWER | Dimension::ENERGY)) => part.len() > 1,
        (dimension, Some(named)) => dimension == named,
        (_, None) => is_bracketed(part) || stands_alone || part.len() > 1,
    };
    let precedence = |unit: &Unit| match unit.dimension {
        Dimension::ENERGY => 3,
        Dimension::POWER => 2,
        Dimension::CURRENT => 1,
        _ => 0,
    };
    let unit = parts
        .iter()
        .filter_map(|part| unit_of(part).filter(|unit| is_meant(part, unit)))
        .max_by_key(precedence)?;

    // In a heading of capitals `MW` may have been `mW`, and `(0.1 W)` is not in W.
    let is_in_capitals = !text.contains(char::is_lowercase) && !stands_alone;
    let may_be_milli = unit.symbol.starts_with('M') && is_in_capitals;
    (!may_be_milli && !has_factor(text)).then_some(unit)
}

/// Whether a power or an energy is divided by a size, as in `W/m^2` and `W m-2`, or divides
/// something else, as in `ct/kWh`. In `Energy/kWh` the stroke only introduces the unit.
fn is_ratio(text: &str, parts: &[String]) -> bool {
    let dense = text.replace([' ', '.'], "");
    let is_per_area = ["m-2", "m^-2", "m⁻²"]
        .iter()
        .any(|area| dense.contains(area));
    let has_dimension =
        |part: &str, dimension| unit_of(part).is_some_and(|unit| unit.dimension == dimension);

    let names_load = parts.iter().any(|part| {
        let word = part.to_lowercase();
        quantity_of(&word).is_some() || is_listed(&word, CONSUMPTION)
    });

    let divides = |[above, below]: &[String; 2]| {
        let has_stroke = above == "per" || dense.contains(&format!("{above}/{below}"));
        // Inside brackets, what stands above the stroke is a unit too, unless a load is named.
        let is_bracketed = [')', ']']
            .iter()
            .any(|end| dense.contains(&format!("/{below}{end}")))
            && unit_of(above).is_none()
            && !names_load;
        let is_price = (is_bracketed || is_listed(&above.to_lowercase(), PER_ENERGY))
            && has_dimension(below, Dimension::ENERGY);
        let is_load =
            has_dimension(above, Dimension::POWER) || has_dimension(above, Dimension::ENERGY);
        let is_density = is_load && is_listed(&below.to_lowercase(), PER_SIZE);
        has_stroke && (is_price || is_density)
    };
    is_per_area || parts.array_windows().any(divides)
}

/// Like `kW/h`, which people write for both kW and kWh, and `Watt-sec`, which is no power.
/// In a heading that is `named` an energy, the two need no mark between them.
fn has_unit_with_time(text: &str, parts: &[String], named: Option<Dimension>) -> bool {
    parts.array_windows().any(|[rate, time]| {
        let (Some(rate_unit), Some(time_unit)) = (unit_of(rate), unit_of(time)) else {
            return false;
        };
        let is_joined = |mark: char| text.contains(&format!("{rate}{mark}{time}"));
        [Dimension::POWER, Dimension::CURRENT].contains(&rate_unit.dimension)
            && time_unit.dimension == Dimension::TIME
            && ("/-*·".chars().any(is_joined) || named == Some(Dimension::ENERGY))
    })
}

/// Whether a power of ten scales the unit, as in `(0.1 W)` or `W x10`.
fn has_factor(text: &str) -> bool {
    const LEADING: [&str; 7] = ["0.1", "0,1", "0.01", "10 ", "100 ", "1000 ", "1/10"];
    const ANYWHERE: [&str; 5] = ["x10", "x 10", "*10", "×10", "/10)"];

    // `(10 min)` gives the spacing of the rows.
    let is_factor = |bracket: &str| {
        let is_time = bracket.contains("min") || bracket.contains(" s");
        !is_time && LEADING.iter().any(|factor| bracket.starts_with(factor))
    };
    let mut brackets = text.split(['(', '[']).skip(1);
    brackets.any(is_factor) || ANYWHERE.iter().any(|factor| text.contains(factor))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_told_from_phases_and_words() {
        for (text, symbol) in [
            ("Active energy Wh (A)", Some("Wh")),
            ("Current(µA)", Some("uA")),
            ("I[A]", Some("A")),
            ("current_power_w", Some("W")),
            ("activePowerkW", Some("kW")),
            ("Kilowatt hours", Some("kWh")),
            ("Load current (A)", Some("A")),
            ("kWatts", Some("kW")),
            ("Power (A)", None),
            ("Phase A", None),
            ("power_mw", None),
            ("POWER (MW)", None),
            ("Power (0.1 W)", None),
            ("Energy (k Wh)", Some("kWh")),
            ("Energy [kW·h]", Some("kWh")),
            ("kW-hr", Some("kWh")),
            ("Q discharge/mA.h", Some("mAh")),
            ("Load (kW) hour ending", Some("kW")),
            ("PeakW", Some("W")),
            ("GridkW", None),
            ("milliamps", Some("mA")),
            ("rx timestamp (us)", Some("us")),
            ("board timestamps", None),
        ] {
            assert_eq!(
                Heading::new(text).unit.map(|unit| unit.symbol),
                symbol,
                "{text}"
            );
        }
    }
}
