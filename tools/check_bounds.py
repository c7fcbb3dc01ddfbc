"""Compares the bounds of `wattle solve` with long simulations, on seeded random models.

    python3 tools/check_bounds.py [MODELS [FIRST_SEED]]

Each model's capacity is first set so that it fails in a fair share of its runs: bounds around 0 or 1 prove little.
"""

import random
import statistics
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from common import Argument, run, wattle

MODELS = 300
TIME_LIMIT = "0.5s"
RUNS = 2_000_000
# Right bounds miss such an interval once in a million models.
CONFIDENCE = 0.999999
SIZING_RUNS = 2_000
SIZING_TRIES = 10
FAIR_RISKS = (0.02, 0.9)


def amount(dice: random.Random, typical: float, unit: str, fixed_share: float) -> str:
    mean = typical * dice.uniform(0.3, 2)

    def times(factor: float) -> str:
        return f"{factor * mean:.3g} {unit}"

    if dice.random() < fixed_share:
        return times(1)
    laws = [
        f"uniform({times(dice.uniform(0, 0.9))}, {times(1.5)})",
        f"exp(mean = {times(1)})",
        f"folded_normal({times(1)}, {times(0.4)})",
        f"lognormal({times(1)}, 0.4)",
        f"weibull({dice.choice([0.8, 2, 4])}, {times(1)})",
        f"empirical({times(0.3)}, {times(1)}, {times(1.9)})",
    ]
    return dice.choice(laws)


def steps(dice: random.Random, kinds: list[str], most: int, fixed_durations: float = 0.35) -> str:
    def step(kind: str) -> str:
        duration = amount(dice, 1, "h", fixed_durations)
        if kind == "idle":
            return f"idle for {duration}"
        return f"{kind} {amount(dice, 5, 'W', 0.8 if '(' in duration else 0.3)} for {duration}"

    chosen = ["draw", *dice.choices(kinds, k=dice.randrange(most))]
    dice.shuffle(chosen)
    return "; ".join(map(step, chosen))


def kibam(dice: random.Random, fields: str) -> str:
    wells = f"c = {dice.uniform(0.15, 0.9):.2f}; k_prime = {10 ** dice.uniform(-1.3, 0.7):.3g} / h"
    losses = dice.choice(["", "", "; reserve = 20 %", "; charge_efficiency = 85 %; discharge_efficiency = 90 %"])
    return f"storage kibam {{ capacity = 30 Wh; {wells}{losses}{fields} }}\n"


def draining_profile(dice: random.Random) -> str:
    return kibam(dice, "") + f"profile {{ repeat {dice.randint(1, 5)} {{ {steps(dice, ['draw', 'idle'], 6)} }} }}"


def charging_profile(dice: random.Random) -> str:
    fields = f"; initial = {dice.randint(45, 95)} %" + dice.choice(["", "; when_full = clamp"])
    body = steps(dice, ["draw", "feed", "feed", "idle"], 6)
    return kibam(dice, fields) + f"profile {{ repeat {dice.randint(1, 5)} {{ {body} }} }}"


def orbits(dice: random.Random) -> str:
    storage = kibam(dice, f"; initial = {dice.randint(60, 100)} %; when_full = clamp")
    orbit = f"feed {amount(dice, 12, 'W', 0.2)} for 1.3 h; {steps(dice, ['draw', 'idle'], 2, fixed_durations=1)}"
    return storage + f"horizon {dice.uniform(20, 200):.4g} h\nprofile {{ repeat forever {{ {orbit} }} }}"


def draining_devices(dice: random.Random) -> str:
    devices = [f"device d{number} {{ {steps(dice, ['draw', 'idle'], 5)} }}\n" for number in range(dice.randint(2, 4))]
    return kibam(dice, "") + "".join(devices)


def linear_with_chance(dice: random.Random) -> str:
    def body() -> str:
        return steps(dice, ["draw", "idle"], 3)

    parts = [
        f"choose {{ 30 % {{ {body()} }} else {{ {body()} }} }}",
        f"repeat poisson({dice.randint(1, 6)}) {{ {body()} }}",
        f"repeat {dice.randint(2, 30)} {{ {body()} }}",
        f"draw load for {amount(dice, 2, 'h', 0.5)}",
    ]
    chosen = "\n".join(dice.sample(parts, dice.randint(1, 3)))
    let = f"let load = {amount(dice, 5, 'W', 0)}\n" if "load" in chosen else ""
    return f"storage linear {{ capacity = 30 Wh }}\n{let}profile {{\n{chosen}\n}}"


def linear_to_a_horizon(dice: random.Random) -> str:
    cycle = f"idle for {amount(dice, 3, 'h', 0.3)}; {steps(dice, ['draw', 'idle'], 3)}"
    mission = f"horizon {10 ** dice.uniform(1, 3):.3g} h\nprofile {{ repeat forever {{ {cycle} }} }}"
    return "storage linear { capacity = 30 Wh }\n" + mission


KINDS: list[Callable[[random.Random], str]] = [
    draining_profile,
    charging_profile,
    charging_profile,
    orbits,
    draining_devices,
    linear_with_chance,
    linear_to_a_horizon,
]


def simulated(model: Path, runs: int, *flags: Argument) -> Any:
    return run(wattle(), "simulate", model, "--runs", runs, "--json", *flags).json()


def solved(model: Path) -> Any:
    """`None` if no method takes the model."""
    try:
        return run(wattle(), "solve", model, "--time-limit", TIME_LIMIT, "--json").json()
    except SystemExit as failure:
        if "guaranteed bounds" not in str(failure) or "contradict" in str(failure):
            raise
        return None


def write_with_fair_risk(text: str, model: Path) -> None:
    """Bisects the logarithm of the capacity."""
    too_small, too_large = 0.5, 20_000.0
    for _ in range(SIZING_TRIES):
        capacity = (too_small * too_large) ** 0.5
        model.write_text(text.replace("capacity = 30 Wh", f"capacity = {capacity:.5g} Wh"))
        risk = simulated(model, SIZING_RUNS)["probability"]
        if risk < FAIR_RISKS[0]:
            too_large = capacity
        elif risk > FAIR_RISKS[1]:
            too_small = capacity
        else:
            return


def main() -> int:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else MODELS
    first_seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    widths: dict[str, list[float]] = defaultdict(list)
    violations = 0

    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "random.watt"
        for seed in range(first_seed, first_seed + count):
            write_with_fair_risk(KINDS[seed % len(KINDS)](random.Random(seed)), model)
            bounds = solved(model)
            if bounds is None:
                widths["refused"].append(1)
                continue

            estimate = simulated(model, RUNS, "--confidence", CONFIDENCE)
            widths[bounds["method"]].append(bounds["high"] - bounds["low"])
            if bounds["low"] > estimate["high"] or bounds["high"] < estimate["low"]:
                violations += 1
                print(f"seed {seed}:\n{model.read_text()}\n{bounds}\n{estimate}\n", flush=True)

    for method, own in sorted(widths.items()):
        print(f"{method}: {len(own)} models, median width {statistics.median(own):.1e}")
    print(f"{violations} of {count} bounds miss their simulation")
    return 1 if violations else 0


if __name__ == "__main__":
    sys.exit(main())
