"""Recomputes the paper's experiments, and prints the table of docs/paper.md."""

import re

from common import CORPUS, expected, run, wattle


def natural(name: str) -> list[str]:
    return [part.zfill(3) for part in re.split(r"(\d+)", name)]


def main() -> None:
    print("| case | the paper's modes | `simulate`, 1e6 runs | ms | `solve` | ms |")
    print("|---|---|---|---|---|---|")
    rows = {name: row for name, row in expected().items() if row["paper_modes"]}
    for name in sorted(rows, key=natural):
        simulated, solved = (
            run(wattle(), command, CORPUS / f"{name}.watt", "--json") for command in ["simulate", "solve"]
        )
        estimate, bounds = simulated.json(), solved.json()
        truth, error = float(rows[name]["probability"]), float(rows[name]["error"])
        if not bounds["low"] - error <= truth <= bounds["high"] + error:
            raise SystemExit(f"{name}: the bounds {bounds} miss {truth}")
        low, high = bounds["low"] * 1e5 // 1 / 1e5, -(-bounds["high"] * 1e5 // 1) / 1e5
        print(
            f"| {name} | {rows[name]['paper_modes'].replace('..', ' to ')} "
            f"| {estimate['low']:.4f} to {estimate['high']:.4f} | {1e3 * simulated.seconds:.0f} "
            f"| {low:.5f} to {high:.5f} | {1e3 * solved.seconds:,.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
