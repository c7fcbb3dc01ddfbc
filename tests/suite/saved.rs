//! Models as people save them.

use crate::support::*;

const WATT: &str = "# Café\nstorage linear {\n  capacity = 2 mWh\n}\ndevice kühl {\n  draw 50 uW for 30 min\n  (-2, 1.5)\n}\n";
const YAML: &str = "# Café\nstorage:\n  type: linear\n  capacity: 2 mWh\ndevices:\n  kühl:\n    - draw: 50 uW\n      for: 30 min\n    - [-2, 1.5]\n";
const JSON: &str = "{\n  \"storage\": {\"type\": \"linear\", \"capacity\": \"2 mWh\"},\n  \"devices\": {\"kühl\": [{\"draw\": \"50 uW\", \"for\": \"30 min\"}, [-2, 1.5]]}\n}\n";

fn dump(name: &str, bytes: impl AsRef<[u8]>) -> Outcome {
    Folder::with(name, bytes).run(&["check", name, "--dump", "model"])
}

#[test]
fn every_way_to_save_a_model_gives_the_same_one() {
    let expected = dump("clean.watt", WATT).ok();
    for (name, text) in [("a.watt", WATT), ("a.YML", YAML), ("a.json", JSON)] {
        let units = || text.encode_utf16();
        let keywords = ["storage", "linear", "capacity", "device", "draw", "for"];
        let texts = [
            format!("\u{feff}{text}"),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace("  ", "\t"),
            text.replace("    ", "\t"),
            text.replace(' ', "\u{a0}"),
            text.replace("-2", "−2").replace("uW", "µW"),
            text.trim_end().to_owned(),
            keywords.iter().fold(text.to_owned(), |text, word| {
                text.replace(word, &word.to_uppercase())
            }),
        ];
        let encoded: [Vec<u8>; 3] = [
            [0xfeff]
                .into_iter()
                .chain(units())
                .flat_map(u16::to_le_bytes)
                .collect(),
            units().flat_map(u16::to_be_bytes).collect(),
            text.replace("uW", "µW").chars().map(|c| c as u8).collect(),
        ];
        for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
            let outcome = dump(name, &bytes);
            assert_eq!(
                outcome.stdout,
                expected,
                "{}\n{}",
                String::from_utf8_lossy(&bytes),
                outcome.stderr
            );
        }
    }
}

#[test]
fn tabs_that_could_mean_two_things_are_refused() {
    // The last step is inside the repeat if a tab is four wide, and after it if it is two.
    let text = "storage: {type: linear, capacity: 1}\nprofile:\n  - repeat: 2\n    steps:\n    - idle: 1\n\t- idle: 2\n";
    dump("a.yaml", text).refused("indent with spaces");
}
