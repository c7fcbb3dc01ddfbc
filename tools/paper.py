"""Recomputes the paper's experiments, and prints the table of docs/paper.md."""

import math
import re

from common import CORPUS, expected, run, wattle


def natural(name: str) -> list[str]:
    """A key that sorts `len3` before `len12`."""
    return [part.zfill(3) for part in re.split(r"(\d+)", name)]


def main() -> None:
    print("| case | the paper's modes | `simulate`, 1e6 runs | ms | `solve` | ms |")
    print("|---|---|---|---|---|---|")
    rows = {name: row for name, row in expected().items() if row["paper_modes"]}
    for name in sorted(rows, key=natural):
        simulated = run(wattle(), "simulate", CORPUS / f"{name}.watt", "--json")
        solved = run(wattle(), "solve", CORPUS / f"{name}.watt", "--json")
        estimate = simulated.json()
        bounds = solved.json()

        truth = float(rows[name]["probability"])
        error = float(rows[name]["error"])
        if not bounds["low"] - error <= truth <= bounds["high"] + error:
            raise SystemExit(f"{name}: the bounds {bounds} miss {truth}")

        # Rounded outward, so that the printed bounds still hold.
        low = math.floor(bounds["low"] * 1e5) / 1e5
        high = math.ceil(bounds["high"] * 1e5) / 1e5
        print(
            f"| {name} | {rows[name]['paper_modes'].replace('..', ' to ')} "
            f"| {estimate['low']:.4f} to {estimate['high']:.4f} | {1e3 * simulated.seconds:.0f} "
            f"| {low:.5f} to {high:.5f} | {1e3 * solved.seconds:,.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
