"""Measures how safe and how tight a battery is when it is sized from a learned profile.

For each true load and seed it writes a trace of one-minute rows, imports it, and sizes for a risk
of 0.1 % over 24 h. The truth comes from simulating the true load here, without Wattle.
"""

import argparse
import bisect
import random
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from common import run, wattle

# The watts and the minutes of each step of one cycle.
Cycle = list[tuple[float, float]]
Load = Callable[[random.Random], Cycle]

DAY_MINUTES = 24 * 60
RISK = 0.001
MAX_TRUE_RISK = 0.004
MAX_OVERSIZE = 0.1
TRUE_DAYS = 200_000


def rare_long_run(chance: random.Random) -> Cycle:
    minutes = 200 if chance.random() < 0.01 else chance.gauss(20, 2)
    return [(100, minutes), (0, chance.uniform(30, 50))]


def exponential_tail(chance: random.Random) -> Cycle:
    minutes = chance.expovariate(1 / 60) if chance.random() < 0.05 else chance.uniform(8, 12)
    return [(100, minutes), (0, chance.uniform(20, 40))]


def small_swings(chance: random.Random) -> Cycle:
    return [(chance.gauss(300, 13.5), 60), (0, 60)]


def rare_high_power(chance: random.Random) -> Cycle:
    watts = 600 if chance.random() < 0.02 else 100
    return [(watts, chance.uniform(15, 25)), (0, chance.uniform(30, 50))]


LOADS: list[Load] = [rare_long_run, exponential_tail, small_swings, rare_high_power]


def day_energy(load: Load, chance: random.Random) -> float:
    """In Wh, from the start of a cycle."""
    left = float(DAY_MINUTES)
    energy = 0.0
    while left > 0:
        for watts, minutes in load(chance):
            lasts = min(minutes, left)
            energy += watts * lasts / 60
            left -= lasts
    return energy


def trace(load: Load, chance: random.Random, days: int) -> str:
    """Each row is the power at the start of its minute."""
    rows: list[str] = []
    elapsed = 0.0
    while elapsed < days * DAY_MINUTES:
        for watts, minutes in load(chance):
            elapsed += minutes
            while len(rows) < elapsed:
                rows.append(f"{len(rows)},{watts:.2f}")
    return "\n".join(["time (min),power (W)", *rows[: days * DAY_MINUTES], ""])


def learned_size(table: str) -> tuple[float, bool]:
    """The capacity in Wh, and whether `import` warned."""
    imported = subprocess.run([wattle(), "import", "-"], input=table, capture_output=True, text=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "model.watt"
        model.write_text("storage linear { capacity = 1 kWh }\nhorizon 24 h\n" + imported.stdout)
        answer = run(wattle(), "size", model, "--risk", RISK, "--json").json()
    return float(answer["capacity_wh"]), "warning:" in imported.stderr


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=[load.__name__ for load in LOADS])
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--days", type=int, default=120)
    arguments = parser.parse_args()

    for load in LOADS:
        if arguments.only not in (None, load.__name__):
            continue
        chance = random.Random(0)
        energies = sorted(day_energy(load, chance) for _ in range(TRUE_DAYS))
        true_size = energies[round((1 - RISK) * TRUE_DAYS)]

        risks = []
        oversizes = []
        warnings = 0
        for seed in range(1, arguments.seeds + 1):
            table = trace(load, random.Random(seed), arguments.days)
            size, warned = learned_size(table)
            risks.append(1 - bisect.bisect_right(energies, size) / TRUE_DAYS)
            oversizes.append(size / true_size - 1)
            warnings += warned

        print(
            f"{load.__name__}: needs {true_size:.0f} Wh; "
            f"true risk {statistics.median(risks):.2%} ({min(risks):.2%} to {max(risks):.2%}); "
            f"size {statistics.median(oversizes):+.1%} ({min(oversizes):+.1%} to {max(oversizes):+.1%}); "
            f"{sum(risk > MAX_TRUE_RISK for risk in risks)} unsafe, "
            f"{sum(oversize > MAX_OVERSIZE for oversize in oversizes)} too large, {warnings} warned",
            flush=True,
        )


if __name__ == "__main__":
    main()
