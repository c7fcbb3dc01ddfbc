//! The words of headings.

use crate::language::Dimension;

/// Words in English, German, Dutch, French, Spanish and Italian. A long one may also end or begin a
/// compound.
pub const QUANTITIES: [(Dimension, &str); 5] = [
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
pub const UNRELATED: &str = "humidity soc rssi co2 row lux";
pub const TEMPERATURES: &str = "temp temperature";
pub const CURRENCIES: &str =
    "eur euro usd gbp chf sek nok dkk pln czk aud cad nzd cent cents pence";
/// These may also end a compound, as in `Strompreis`.
pub const PRICE_ENDINGS: &str = "price prices cost costs preis kosten prijs prix coût precio \
                                 coste prezzo costo pris hinta cena preço";
pub const IRRADIANCES: &str = "ghi dni dhi poa m2 m² sqm";
pub const IRRADIANCE_ENDINGS: &str = "irradiance radiation insolation irradiancia radiación \
                                      strahlung straling rayonnement ensoleillement irraggiamento";
/// What a price or an emission has above the line, as in `ct/kWh`.
pub const PER_ENERGY: &str = "c ct p g kg kr ore øre öre rp gco2 per r rs zł snt kč ft jpy cny \
                              inr brl zar mxn krw huf";
/// What an irradiance or a specific yield has below the line, as in `W/m^2`.
pub const PER_SIZE: &str = "m cm cm2 ft ft2 sq qm kg kwp wp";
/// Words that occur only with alternating current.
pub const ALTERNATING: &str =
    "reactive apparent imag factor pf cos va kva var kvar varh kvarh hz frequency";
pub const NUMBERING: &str = "no nr id index idx ean";
/// Words that number or identify rows, where no other word names a quantity.
pub const LABELS: &str = "number num nummer numéro numero serial account mpan mprn nmi pod prm \
                          cups unnamed record rec seq sequence zählernummer zählpunkt";
/// The same, or a price, for a heading that has no other word.
pub const LONE_LABELS: &str = "point sample step cycle line rate spot tariff";
/// Words for energy that flows into the battery or the grid.
pub const PRODUCTION: &str = "produced production generated generation yield solar pv \
                              photovoltaic returned feedin injection injectie teruglevering opwek \
                              opbrengst productie produktion produite producción produccion \
                              generada generación produzione prodotta immessa ppv pac pv1 pv2 gen \
                              generator wind turbine";
/// The same for words that may be any part of a compound, as in `Einspeiseleistung`.
pub const PRODUCTION_STEMS: &str = "erzeug ertrag einspeis solar solaire zonne photovolta \
                                    fotovolta produção tuotanto produksjon produkcja";
/// Words for energy that goes to the grid, unless the next or the last word is one of [`FILES`].
pub const EXPORTS: &str = "export exported";
pub const FILES: &str = "data file csv text excel table report log date at on by";
pub const CONSUMPTION: &str = "load demand consumption consumed usage used import imported house \
                               home verbrauch verbruik consommation consumo bezug netzbezug \
                               afname offtake purchased soutirage prelievo";
pub const STARTS: &str = "start starting begin beginning from beginn von van début debut inicio \
                          desde inizio starttime startzeit starttijd";
pub const ENDS: &str = "end ending ended to until ende bis tot eind einde fin hasta fine endtime \
                        endzeit eindtijd intervallende endzeitpunkt enddatum einddatum enddate \
                        stop slut sluttid";
pub const INTERVALS: &str =
    "interval period intervall periode période intervalo periodo intervallo";
pub const MEANS: &str = "avg average mean mittel mittelwert mittlere durchschnitt gemiddeld \
                         gemiddelde moyenne moyen media promedio";
pub const STEPS: &str = "step steptime stage segment cycle schritt schrittzeit stap étape paso";
pub const MODES: &str =
    "state mode md status step type direction modus zustand état etat estado stato";
pub const STATES: &str = "state status zustand état etat estado stato";
/// Words for how full a battery is.
pub const LEVELS: &str = "soc ladezustand";
pub const BATTERIES: &str = "battery batt bat akku batterie accu batería batteria soc";
pub const SUMMARIES: &str = "min max minimum maximum peak std nominal rated limit setpoint \
                             remaining design control target";
pub const TOTALS: &str = "total cumulative cum accumulated gesamt gesamtzeit counter reading \
                          lifetime zählerstand meterstand today heute vandaag";
pub const IDENTIFIERS: &str =
    "id entity sensor device meter channel series name field measurement appliance phase";
/// Words that do not say whose load it is.
pub const GENERIC: &str = "in active real true avg average mean rms instant instantaneous now \
                           today total cumulative load demand consumption usage value measured \
                           bus battery cell dc ac batt bat pack stack terminal ecell ewe";
pub const HOURS: &str = "hour hr hora heure uur stunde ora";
/// Words that may follow the name of a date's field.
pub const FIELD_FILLERS: &str = "of the month year no nr num number utc local";
pub const ELAPSED: &str = "elapsed runtime test duration dauer";
pub const DURATIONS: &str = "duration dauer dt delta";
pub const DATES: &str = "date datetime datum fecha yyyymmdd";
