//! The automaton's picture: what it says, and that its own geometry leaves every text clear.

use wattle::{Format, Model, Target};

use crate::support::*;

const MAX_SIDE: f64 = 3000.0;
/// How far type of 12 px reaches above and below its baseline.
const ASCENT: f64 = 11.0;
const DESCENT: f64 = 3.0;

type Point = [f64; 2];

#[derive(Clone, Copy)]
struct Area {
    low: Point,
    high: Point,
}

impl Area {
    fn meets(self, other: Self) -> bool {
        (0..2).all(|axis| self.low[axis] < other.high[axis] && other.low[axis] < self.high[axis])
    }

    fn holds(self, other: Self) -> bool {
        (0..2).all(|axis| self.low[axis] <= other.low[axis] && other.high[axis] <= self.high[axis])
    }

    /// Whether a point is inside by more than the rounding to pixels.
    fn covers(self, point: Point) -> bool {
        (0..2).all(|axis| self.low[axis] + 1.0 < point[axis] && point[axis] < self.high[axis] - 1.0)
    }
}

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    let (_, rest) = element.split_once(&format!(" {name}=\"")).unwrap();
    rest.split('"').next().unwrap()
}

fn lengths<const N: usize>(element: &str, names: [&str; N]) -> [f64; N] {
    names.map(|name| attribute(element, name).parse().unwrap())
}

fn elements<'a>(svg: &'a str, start: &'a str) -> impl Iterator<Item = &'a str> {
    svg.lines().filter(move |line| line.starts_with(start))
}

/// Points along a path of `M`, `L` and `C`, a few pixels apart.
fn trace(path: &str) -> Vec<Point> {
    let point = |pair: &str| {
        let (x, y) = pair.split_once(',').unwrap();
        [x, y].map(|number| number.parse::<f64>().unwrap())
    };

    let mut pieces = path[1..].split(['L', 'C']);
    let mut points = vec![point(pieces.next().unwrap())];
    for piece in pieces {
        let mut controls = vec![points[points.len() - 1]];
        controls.extend(piece.split(' ').map(point));
        let [from, to] = [controls[0], controls[controls.len() - 1]];
        let steps = 4 + ((to[0] - from[0]).hypot(to[1] - from[1]) / 4.0) as usize;
        points.extend((1..=steps).map(|step| bezier(&controls, step as f64 / steps as f64)));
    }
    points
}

/// By de Casteljau's algorithm.
fn bezier(controls: &[Point], share: f64) -> Point {
    if let [only] = controls {
        return *only;
    }
    let between =
        |pair: &[Point]| [0, 1].map(|at| pair[0][at] + share * (pair[1][at] - pair[0][at]));
    bezier(&controls.windows(2).map(between).collect::<Vec<_>>(), share)
}

#[track_caller]
fn assert_clear(svg: &str, what: &str) {
    let size = lengths(svg, ["width", "height"]);
    assert!(
        size.iter().all(|side| *side <= MAX_SIDE),
        "{what}: {size:?}"
    );
    let frame = Area {
        low: [0.0; 2],
        high: size,
    };

    let mut boxes = Vec::new();
    for element in elements(svg, "<rect").filter(|one| attribute(one, "class") != "paper") {
        let [x, y, width, height] = lengths(element, ["x", "y", "width", "height"]);
        let area = Area {
            low: [x, y],
            high: [x + width, y + height],
        };
        assert!(frame.holds(area), "{what}: {element}");
        boxes.push((area, attribute(element, "class") == "panel"));
    }

    // Each text is clear of the others, and wholly inside or outside each box.
    let mut solids: Vec<Area> = Vec::new();
    for element in elements(svg, "<text") {
        let [x, y, width] = lengths(element, ["x", "y", "textLength"]);
        let area = Area {
            low: [x, y - ASCENT],
            high: [x + width, y + DESCENT],
        };
        let crosses = |(other, _): &(Area, bool)| other.meets(area) && !other.holds(area);
        assert!(frame.holds(area), "{what}: {element}");
        assert!(!boxes.iter().any(crosses), "{what}: {element}");
        assert!(
            !solids.iter().any(|other| other.meets(area)),
            "{what}: {element}"
        );
        solids.push(area);
    }

    // No wire runs through a text or a location, and each has its own two ends.
    solids.extend(boxes.iter().filter(|one| !one.1).map(|one| one.0));
    let mut ends: Vec<Point> = Vec::new();
    for element in elements(svg, "<path") {
        let points = trace(attribute(element, "d"));
        let is_hit = |point: &Point| solids.iter().any(|area| area.covers(*point));
        assert!(!points.iter().any(is_hit), "{what}: {element}");
        for end in [points[0], points[points.len() - 1]] {
            assert!(!ends.contains(&end), "{what}: {element}");
            ends.push(end);
        }
    }
}

fn picture(model: &str) -> String {
    let model = Model::parse(model, Format::Watt).unwrap();
    let svg = model.compile(Target::Svg).unwrap();
    assert_clear(&svg, "the model");
    svg
}

fn example(name: &str) -> String {
    picture(&std::fs::read_to_string(root().join("examples").join(name)).unwrap())
}

/// Each row comes as its class and its text.
#[track_caller]
fn assert_shows(svg: &str, rows: &[(&str, &str)]) {
    for (class, text) in rows {
        let end = format!(">{}</text>", text.replace('<', "&#60;"));
        let is_it = |one: &str| attribute(one, "class") == *class && one.ends_with(&end);
        assert!(elements(svg, "<text").any(is_it), "no {class} `{text}`");
    }
}

#[test]
fn every_stored_model_fits_and_has_nothing_overlapping() {
    let folders = [
        "examples",
        "tests/released",
        "tests/corpus",
        "tests/data/batteries",
        "tests/data/pictures",
    ];
    for path in folders.into_iter().flat_map(files_in) {
        // That example starts at every hour, which no automaton can.
        let is_model =
            (path.extension()).is_some_and(|ending| ending == "watt" || ending == "yaml");
        if is_model && !path.ends_with("examples/backup.watt") {
            let path = path.to_str().unwrap();
            assert_clear(&wattle(&["compile", path, "--target", "svg"]).ok(), path);
        }
    }
}

#[test]
fn a_small_model_is_the_papers_automaton() {
    let svg = example("cabin.watt");
    assert_shows(
        &svg,
        &[
            ("name", "ℓ3"),
            ("flow", "soc′ = −145"),
            ("invariant", "soc ≥ EMPTY"),
            ("action", "a_pump"),
            ("guard", "[q_pump ∈ {0, 2, 4}]"),
            ("assignment", "q_pump := q_pump + 1"),
            ("plain", "q_pump ∈ {0, 2, 4}: idle for exp(1) h"),
            ("plain", "CAPACITY = 300"),
        ],
    );

    let dot = wattle(&[
        "compile",
        root().join("examples/cabin.watt").to_str().unwrap(),
        "-t",
        "dot",
    ]);
    assert_eq!(
        elements(&svg, "<path").count(),
        dot.ok().matches(" -> ").count()
    );
}

#[test]
fn a_large_model_is_a_network_whose_repeats_stay_loops() {
    assert_shows(
        &example("outage.watt"),
        &[
            ("heading", "the storage"),
            ("heading", "fridge"),
            ("plain", "draw 110 W"),
        ],
    );
    assert_shows(
        &picture(&profile("repeat 1e12 { draw 1 W for 1 h; idle for 1 h }")),
        &[
            ("guard", "[n1 < 1000000000000]"),
            ("assignment", "n1 := n1 + 1"),
        ],
    );
}

#[test]
fn a_reactive_model_shows_its_thresholds_and_chances() {
    assert_shows(
        &example("home.watt"),
        &[("guard", "[soc ≤ 2100]"), ("chance", "p = 0.9")],
    );
    assert_shows(
        &example("weather.watt"),
        &[("note", "modes: 1 sunny, 2 cloudy")],
    );
    assert_shows(
        &example("packs.watt"),
        &[
            ("name", "connecting"),
            ("assignment", "a₂ := c₂ · INITIAL₂"),
        ],
    );
}

#[test]
fn what_is_left_out_is_counted() {
    let steps: Vec<String> = (1..=1000)
        .map(|at| format!("draw {at} W for 1 h"))
        .collect();
    assert_shows(
        &picture(&profile(&steps.join("\n"))),
        &[
            ("note", "… locations left out: 986"),
            ("plain", "draw 1000 W"),
        ],
    );

    let device = |at| format!("device d{at} {{ draw 1 W for 1 h; idle for 1 h }}\n");
    let devices: String = (0..200).map(device).collect();
    assert_shows(
        &picture(&format!("storage linear {{ capacity = 1 kWh }}\n{devices}")),
        &[("heading", "… devices left out: 152")],
    );

    let values: Vec<String> = (1..=100).map(|at| format!("{at} W")).collect();
    let drawn = format!("let x = empirical({})\ndraw x for 1 h", values.join(", "));
    assert!(picture(&profile(&drawn)).contains("… edges left out: "));
}

#[test]
fn many_storages_and_long_devices_still_fit() {
    let storage = |at| format!("storage kibam s{at} {{ capacity = 1 kWh; c = 0.4; k = 1 / h }}\n");
    let steps =
        "draw uniform(1 W, 2 W) for lognormal(20 min, 0.3) until charge <= 10 %\n".repeat(20);
    let device = |at| format!("device d{at} {{ repeat 3 {{ {steps} }} }}\n");
    let parts = (0..16).map(storage).chain((0..30).map(device));
    picture(&format!("policy fullest\n{}", parts.collect::<String>()));
}

#[test]
fn the_report_has_the_same_picture() {
    let folder = Folder::with("m.watt", profile("repeat 20 { draw 1 W for 1 h }"));
    let svg = folder.run(&["compile", "m.watt", "--target", "svg"]).ok();
    let page = folder.run(&["report", "m.watt", "--runs", "100", "-o", "-"]);
    assert!(page.ok().contains(svg.trim_end()));
}
