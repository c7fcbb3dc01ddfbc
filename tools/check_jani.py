"""Loads every model's JANI, in both encodings, with momba, which checks its types independently of Wattle."""

import warnings
from pathlib import Path

from momba import jani
from momba.model import types

from common import ROOT, models, run, supports, wattle

# Each is loaded under every policy.
BANKS = [ROOT / "tests/snapshots/models/bank.watt", ROOT / "tests/data/batteries/unlike.watt"]
POLICIES = ["sequential", "round_robin", "fullest", "random", "parallel", "open"]


def check(model: Path, *flags: str) -> None:
    context = jani.load_model(run(wattle(), "compile", model, "--target", "jani", *flags).output).ctx
    found = [context.global_scope.get_type(entry.expression) for entry in context.properties.values()]
    if context.model_type.name != "SHA" or len(found) < 4 or any(kind != types.REAL for kind in found):
        raise SystemExit(f"{model.name}, {flags}: type {context.model_type.name}, properties {found}")


def main() -> None:
    warnings.simplefilter("error")
    checked = 0
    for model in models() + BANKS:
        if not supports(model, "jani"):
            continue
        for encoding in ["locations", "network"]:
            if encoding == "locations" and int(run(wattle(), "check", model, "--json").json()["locations"]) > 1026:
                continue
            settings = [["--set", f"policy={policy}"] for policy in POLICIES] if model in BANKS else [[]]
            for flags in settings:
                check(model, "--encoding", encoding, *flags)
                checked += 1
    if not checked:
        raise SystemExit("no model compiles to JANI")
    print(f"momba loads {checked} JANI files and types their properties")


if __name__ == "__main__":
    main()
