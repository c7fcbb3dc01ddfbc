"""Fuzzes parsers by coverage, starting from the project's own files. Needs `cargo install cargo-fuzz`.

    python3 tools/fuzz.py SECONDS [model|modest|jani|realyst|trace ...]

The inputs that it has found, and those that fail, are kept in target/fuzz.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from common import ROOT, models, run, supports, wattle

PARSERS = ["model", "modest", "jani", "realyst", "trace"]
WORK = ROOT / "target" / "fuzz"
CRATE = WORK / "crate"
LONGEST = 12_000
# A manifest with a binary may not stand in the repository: `cargo install --git` would ask which to install.
MANIFEST = """\
[package]
name = "wattle-fuzz"
edition = "2024"
publish = false

[package.metadata]
cargo-fuzz = true

[dependencies]
libfuzzer-sys = "0.4"
wattle = { path = "../../.." }

[[bin]]
name = "parsers"
path = "../../../tools/fuzz_target.rs"

[workspace]
"""
TRACES = [
    "Date;Time;Energy [kWh];meter\n01/02/24;23:45;1.250,5;a\n02/02/24;00:00;;b\n13/02/24;00:15;0,5;a\n",
    "# a title\nt (ms)\tI (uA)\tU (V)\n0\t1e3\t3\n1\t2 mA\t3\n5\tnan\t3\nTotal\t4\n",
    "time,total Wh\n2024-01-31T10:00:00+01:00,100\n31 Jan 2024 1:05 PM,102\n2024-02-01,0\n2024-02-02,106\n",
    "m,name=a W-power.real.c.ELECTRICITY=5i,x=1 1700000000000000000\nm,name=a x=2 1700000060000000000\n",
    "time (Europe/Oslo),W\n2024-10-27 02:30,1\n2024-10-27 02:00,2\n2024-10-27 02:30,3\n2024-10-27 03:00,4\n",
    "time,W\n2007-02-28 12:00,1\n2004-03-01 00:00,2\n2004-03-01 12:00,3\n2011-04-01 00:00,4\n",
    "0:complex(66.2, 77.4),complex(119.3, 409.2)\n",
    "s,W\n" + "".join(f"{row * row},{(90, 5, 0)[row % 3] + row % 2}\n" for row in range(40)),
]


def seed(parser: str, corpus: Path) -> None:
    corpus.mkdir(parents=True)
    if parser == "trace":
        shutil.copy(ROOT / "tests" / "data" / "trace.xlsx", corpus)
        for folder in ["traces", "exports", "series"]:
            shutil.copytree(ROOT / "tests" / "data" / folder, corpus, dirs_exist_ok=True)
        texts = TRACES
    elif parser == "model":
        blocks = [block for page in (ROOT / "docs").glob("*.md") for block in page.read_text().split("```")[1::2]]
        texts = [model.read_text() for model in models()] + [block.partition("\n")[2] for block in blocks]
        texts += [model.read_text() for model in (ROOT / "tests" / "data" / "reacting").iterdir()]
    else:
        encodings = [[]] if parser == "realyst" else [[], ["--encoding", "network"]]
        taken = [model for model in models() if supports(model, parser)]
        texts = [run(wattle(), "compile", model, "-t", parser, *flags).output for model in taken for flags in encodings]
    for number, text in enumerate(text for text in texts if len(text) <= LONGEST):
        (corpus / f"seed-{number}").write_text(text)


def fuzz(parser: str, seconds: str) -> None:
    corpus = WORK / parser
    if not corpus.exists():
        seed(parser, corpus)

    # Wattle has no unsafe code, so a sanitizer would only slow it down.
    build = ["--fuzz-dir", str(CRATE), "--target-dir", str(WORK / "build"), "-s", "none", "--codegen-units", "16"]
    limits = [f"-max_total_time={seconds}", f"-max_len={LONGEST}", "-timeout=10", "-rss_limit_mb=1024"]
    command = ["cargo", "fuzz", "run", *build, "parsers", str(corpus), "--", *limits, f"-artifact_prefix={corpus}-"]
    environment = os.environ | {"WATTLE_PARSER": parser, "RAYON_NUM_THREADS": "1"}
    subprocess.run(command, cwd=ROOT, env=environment, check=True)


def main() -> None:
    if len(sys.argv) < 2 or not sys.argv[1].isdigit() or not set(sys.argv[2:]) <= set(PARSERS):
        raise SystemExit(__doc__)

    CRATE.mkdir(parents=True, exist_ok=True)
    (CRATE / "Cargo.toml").write_text(MANIFEST)
    # The fuzzer starts from the versions that Wattle is built with.
    shutil.copy(ROOT / "Cargo.lock", CRATE)

    for parser in sys.argv[2:] or PARSERS:
        fuzz(parser, sys.argv[1])


if __name__ == "__main__":
    main()
