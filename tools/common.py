"""What the scripts in this folder share."""

import csv
import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CORPUS = ROOT / "tests" / "corpus"

Argument = str | int | float | Path


@cache
def wattle() -> Path:
    """The binary named by WATTLE, or else a fresh release build."""
    if "WATTLE" in os.environ:
        return Path(os.environ["WATTLE"]).resolve()
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "wattle"


@dataclass
class Run:
    output: str
    seconds: float
    processor_seconds: float

    def json(self) -> Any:
        return json.loads(self.output)


def run(*command: Argument, folder: Path | None = None) -> Run:
    """Runs a command that must succeed, and times it."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=output, stderr=errors, cwd=folder)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)

        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{errors.read().decode()}")
        return Run(output.read().decode(), seconds, usage.ru_utime + usage.ru_stime)


def models() -> list[Path]:
    """The corpus and the examples."""
    examples = [path for path in (ROOT / "examples").iterdir() if path.suffix in (".watt", ".yaml")]
    return sorted(CORPUS.glob("*.watt")) + sorted(examples)


def supports(model: Path, target: str) -> bool:
    return bool(run(wattle(), "check", model, "--json").json()["targets"][target]["supported"])


def expected() -> dict[str, dict[str, str]]:
    with (CORPUS / "expected.tsv").open() as table:
        return {row["case"]: row for row in csv.DictReader(table, delimiter="\t")}
