"""Checks that the JSON Schema and Wattle agree on which YAML models are well formed."""

import json
import subprocess

import yaml
from jsonschema import Draft7Validator

from common import ROOT, run, wattle

STORAGE = "storage: {type: linear, capacity: 9}\n"
SAMPLES = [
    STORAGE + "horizon: 1\nprofile: {start: random, steps: [[-1, 1], idle for 1]}",
    STORAGE + "profile: [{repeat: 2, steps: [{power: -1, for: {exp: {mean: 1}}}, {idle: {empirical: [1, 2]}}]}]",
    "storage: {type: custom, capacity: 9, variables: {x: {initial: 9, bounds: [0, 9], der: power}}}\nprofile: [[0, 1]]",
    STORAGE + "horizon: {lognormal: [4, 0.4]}\nlet: {w: {normal: [1, 0.1]}}\nprofile: [{draw: w}]",
    STORAGE + "profile: [{repeat: {poisson: 2}, steps: [{idle: {max: [1, {exp: 1}]}}]}]",
    STORAGE + "profile: [{let: {p: 1}}, {draw: p, for: 1, until: time > 1}, {stop: true}]",
    STORAGE + "profile: [{idle: {until: time > 1}}, {idle: null, until: time > 2}]",
    STORAGE + "profile: [{if: time > 1, then: [[0, 1]], else: [{idle: 1, until: time > 2}]}]",
    STORAGE + "profile: [{choose: [{chance: 0.5, steps: [[0, 1]]}, {else: [stop]}]}]",
    STORAGE + "profile: [{mode: a, steps: [{goto: b}]}, {mode: b, steps: [[0, 1]]}]",
    "storage: {type: linear, capacity: {uniform: [8, 9]}, max_charge: 1}\nprofile: [[0, 1]]",
    STORAGE + "series: {a: examples/meter.csv}\nstart: {every: 1 h}\nprofile: [{draw: a, for: 1}]",
    STORAGE + "series: {a: {file: examples/solar.csv, column: [2], unit: 1}}\nstart: random\nprofile: [[a, 1]]",
    STORAGE + "series: {a: {file: examples/solar.csv, colour: red}}\nprofile: [[a, 1]]",
    STORAGE + "series: {a: {file: examples/solar.csv, gaps: fill}}\nprofile: [[a, 1]]",
    STORAGE + "series: {a: {column: 2}}\nprofile: [[a, 1]]",
    STORAGE + "profile: [{until: time > 1}]",
    STORAGE + "profile: [{idle: null}]",
    STORAGE + "profile: [{if: time > 1}]",
    STORAGE + "profile: [{if: time > 1, then: [[0, 1]], steps: [[0, 1]]}]",
    STORAGE + "profile: [{choose: [{then: [[0, 1]]}]}]",
    STORAGE + "profile: [{stop: false}]",
    STORAGE + "profile: [{idle: {min: [1]}}]",
    STORAGE + "profile: [{draw: 1, feed: 1, for: 1}]",
    STORAGE + "profile: [{idle: {uniform: [1]}}]",
    STORAGE + "profile: [{idle: {unifrom: [1, 2]}}]",
    STORAGE + "profile: []",
    STORAGE + "profile: [[0, 1]]\ndevices: {tv: [[0, 1]]}",
    "storage: {type: linear, capacity: 9, colour: red}\nprofile: [[0, 1]]",
]


def main() -> None:
    schema = run(wattle(), "schema").json()
    Draft7Validator.check_schema(schema)
    blocks = (ROOT / "docs" / "yaml.md").read_text().split("```yaml\n")[1:]
    shown = [block.split("```")[0] for block in blocks]
    reacting = [path.read_text() for path in (ROOT / "tests" / "data" / "reacting").glob("*.yaml")]
    verdicts = []
    for text in [*shown, *reacting, (ROOT / "examples" / "laptop.yaml").read_text(), *SAMPLES]:
        data = yaml.safe_load(text)
        model = json.dumps(data).encode()
        checked = subprocess.run([wattle(), "check", "-"], input=model, capture_output=True, cwd=ROOT)
        verdicts.append(checked.returncode == 0)
        if Draft7Validator(schema).is_valid(data) != verdicts[-1]:
            raise SystemExit(f"the schema disagrees with exit code {checked.returncode} on:\n{text}")
    print(f"the schema and Wattle accept the same {sum(verdicts)} of {len(verdicts)} models")


if __name__ == "__main__":
    main()
