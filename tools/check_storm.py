"""Has the model checker Storm solve the JANI files of seeded random models, and compares with Wattle's answers.

Storm takes no hybrid automata, so `storm_ticks.py` first rewrites each file as an MDP. Storm then reads it, builds its
states and solves it in exact fractions. Last, `storm_mutations.py` breaks some files, to show that the check can fail.
"""

import argparse
import faulthandler
import json
import math
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from random import Random
from typing import Any

import stormpy  # type: ignore[import-untyped]
from storm_models import FAMILIES, open_bank, plain
from storm_mutations import MUTATIONS, Fault, Mutation
from storm_ticks import Json, to_mdp

from common import run, wattle

DEFAULT_MODELS = 70
ENCODINGS = ["locations", "network"]

RUNS = 100_000
# The clairvoyant search makes a run of `schedule` much dearer than one of `simulate`.
SCHEDULE_RUNS = 30_000
# The probability, at most, that one comparison with a simulation raises a false alarm.
FALSE_ALARM = 1e-9
# Bounds from `solve` that are closer than this differ only by their allowance for round-off.
EXACT_WIDTH = 1e-9

PILOT_RUNS = 200
# Most models are drawn again until some runs fail and some do not. One in this many is taken as it comes, since
# Wattle's answer of 0 or 1 could be the wrong one.
UNFILTERED_EVERY = 10
LEAST_SHARE_UNCERTAIN = 0.75

# A faulty file can have a huge number of states, and Storm cannot be interrupted. So after this long on one file the
# script is ended, with a traceback. It then leaves its temporary folder of models behind.
STORM_SECONDS = 30

# The key in `simulate --json` for each property.
SIMULATED = {
    "PFailure": "probability",
    "PDepleted": "depleted",
    "POvercharged": "overcharged",
    "POverloaded": "overloaded",
}
CONNECTING_ACTION = "act_connect_"

Finding = tuple[Fault, str]


@dataclass
class Estimate:
    """The share of some runs in which an event happened."""

    share: float
    runs: int

    def rules_out(self, probability: Fraction) -> bool:
        """Chernoff's bound: a share this far out has a chance of at most exp(-runs * Kullback-Leibler divergence)."""
        divergence = 0.0
        for seen, expected in [(self.share, probability), (1 - self.share, 1 - probability)]:
            if seen > 0:
                divergence += seen * math.log(seen / expected) if expected > 0 else math.inf
        return self.runs * divergence > math.log(2 / FALSE_ALARM)

    def is_above(self, probability: Fraction) -> bool:
        return self.share > probability and self.rules_out(probability)

    def is_below(self, probability: Fraction) -> bool:
        return self.share < probability and self.rules_out(probability)


@dataclass
class Solution:
    """What Storm finds for one file."""

    probabilities: dict[str, Fraction]
    states: int
    deadlocks: int
    # For each state that has several choices, their actions.
    open_choices: list[list[str]]


@dataclass
class ClosedAnswer:
    """Wattle's answer for a model that leaves no choice open."""

    estimates: dict[str, Estimate]
    bounds: tuple[float, float] | None

    def is_exact(self) -> bool:
        return self.bounds is not None and self.bounds[1] - self.bounds[0] < EXACT_WIDTH

    def allows_choice(self, actions: list[str]) -> bool:
        return False

    def objections(self, probabilities: dict[str, Fraction]) -> Iterator[Finding]:
        failure = probabilities["PFailure"]
        if self.bounds and not self.bounds[0] <= failure <= self.bounds[1]:
            yield Fault.PROBABILITY, f"PFailure is {failure}, and `solve` gives {self.bounds}"

        for name, estimate in self.estimates.items():
            # A file leaves out the property of a failure that it cannot have.
            probability = probabilities.get(name, Fraction(0))
            if estimate.rules_out(probability):
                yield Fault.PROBABILITY, f"{name} is {probability}, and `simulate` gives {estimate.share}"


@dataclass
class OpenAnswer:
    """What `schedule` says of a model under `policy open`. `best` and `worst` connect one storage at a time."""

    clairvoyant: Estimate
    best: Estimate
    worst: Estimate

    def allows_choice(self, actions: list[str]) -> bool:
        return len(set(actions)) == len(actions) and all(action.startswith(CONNECTING_ACTION) for action in actions)

    def objections(self, probabilities: dict[str, Fraction]) -> Iterator[Finding]:
        least, most = probabilities["PFailureMin"], probabilities["PFailure"]
        if self.clairvoyant.is_above(least):
            yield Fault.BELOW_CLAIRVOYANT, f"{least} against {self.clairvoyant.share}"
        if self.best.is_below(least):
            yield Fault.ABOVE_BEST_POLICY, f"{least} against {self.best.share}"
        if self.worst.is_above(most):
            yield Fault.PROBABILITY, f"the maximum is {most}, and the worst policy gives {self.worst.share}"


@dataclass
class Case:
    number: int
    text: str
    # The JANI file in each encoding.
    files: dict[str, Json]
    answer: ClosedAnswer | OpenAnswer


def ask(command: str, model: Path, *flags: str | int) -> Any:
    return run(wattle(), command, model, "--json", "--threads", 1, *flags).json()


def closed_answer(model: Path, seed: int, is_solvable: bool) -> ClosedAnswer:
    result = ask("simulate", model, "--runs", RUNS, "--seed", seed)
    estimates = {name: Estimate(result[key], result["runs"]) for name, key in SIMULATED.items()}
    if not is_solvable:
        return ClosedAnswer(estimates, None)

    bounds = ask("solve", model)
    return ClosedAnswer(estimates, (bounds["low"], bounds["high"]))


def open_answer(model: Path, seed: int) -> OpenAnswer:
    rows = ask("schedule", model, "--runs", SCHEDULE_RUNS, "--seed", seed)["policies"]
    estimates = {row["name"]: Estimate(row["probability"], row["runs"]) for row in rows if row["name"] != "parallel"}
    clairvoyant = estimates.pop("clairvoyant")
    ranked = sorted(estimates.values(), key=lambda estimate: estimate.share)
    return OpenAnswer(clairvoyant, best=ranked[0], worst=ranked[-1])


def is_uncertain(model: Path) -> bool:
    return bool(0 < ask("simulate", model, "--runs", PILOT_RUNS)["probability"] < 1)


def make_case(number: int, folder: Path) -> Case:
    """The model with this number, which is also its seed."""
    random = Random(number)
    family = FAMILIES[number % len(FAMILIES)]
    model = folder / f"model{number}.watt"

    model.write_text(family(random))
    while family is not open_bank and number % UNFILTERED_EVERY != 0 and not is_uncertain(model):
        model.write_text(family(random))

    files = {name: run(wattle(), "compile", model, "--target", "jani", "--encoding", name).json() for name in ENCODINGS}
    answer = open_answer(model, number) if family is open_bank else closed_answer(model, number, family is plain)
    return Case(number, model.read_text(), files, answer)


def open_choices(mdp: Any) -> list[list[str]]:
    starts = mdp.nondeterministic_choice_indices
    return [
        ["+".join(mdp.choice_labeling.get_labels_of_choice(choice)) or "no action" for choice in range(start, end)]
        for start, end in zip(starts, starts[1:], strict=False)
        if end - start > 1
    ]


def solve_with_storm(file: Json) -> Solution:
    faulthandler.dump_traceback_later(STORM_SECONDS, exit=True)
    model, properties = stormpy.parse_jani_model_from_string(json.dumps(to_mdp(file), ensure_ascii=False))

    options = stormpy.BuilderOptions(properties)
    options.set_build_choice_labels()
    # With these, Storm refuses a variable that leaves its bounds, and branches that do not add up to 1.
    options.set_exploration_checks()
    mdp = stormpy.build_model[stormpy.Rational](model, options=options)

    (initial,) = mdp.initial_states
    values = {
        entry.get_name(): Fraction(str(stormpy.model_checking(mdp, entry).get_value(initial))) for entry in properties
    }
    faulthandler.cancel_dump_traceback_later()

    deadlocks = mdp.labeling.get_states("deadlock").get_number_of_set_bits()
    return Solution(values, mdp.nr_states, deadlocks, open_choices(mdp))


def findings(case: Case, solution: Solution) -> Iterator[Finding]:
    if solution.deadlocks:
        yield Fault.DEADLOCK, f"{solution.deadlocks} of {solution.states} states"
    forbidden = [actions for actions in solution.open_choices if not case.answer.allows_choice(actions)]
    if forbidden:
        yield Fault.CHOICE, f"{len(forbidden)} of {solution.states} states, the first between {forbidden[0]}"
    yield from case.answer.objections(solution.probabilities)


def check(case: Case, tally: Counter[str]) -> list[str]:
    """What is wrong with the files of one model. It also counts what the model has shown."""
    solutions = {encoding: solve_with_storm(file) for encoding, file in case.files.items()}
    problems = [
        f"{encoding}: {fault.value}: {detail}"
        for encoding, solution in solutions.items()
        for fault, detail in findings(case, solution)
    ]

    first, second = (solution.probabilities for solution in solutions.values())
    if first != second:
        problems.append(f"the encodings differ: {first} and {second}")

    tally["states"] += sum(solution.states for solution in solutions.values())
    risk = first.get("PFailureMin", first["PFailure"])
    tally["uncertain"] += 0 < risk < 1
    if isinstance(case.answer, OpenAnswer):
        tally["open"] += 1
        tally["above clairvoyant"] += case.answer.clairvoyant.is_below(risk)
        tally["below best"] += case.answer.best.is_above(risk)
    else:
        tally["exact" if case.answer.is_exact() else "simulated"] += 1
    return problems


def is_caught(mutation: Mutation, case: Case) -> bool:
    mutant = deepcopy(case.files["network"])
    mutation.change(mutant)
    if mutant == case.files["network"]:
        return False
    return any(fault is mutation.caught_as for fault, _ in findings(case, solve_with_storm(mutant)))


def blind_spots(cases: list[Case], tally: Counter[str]) -> Iterator[str]:
    """The reasons, if any, why these models would let a fault through."""
    if tally["uncertain"] < LEAST_SHARE_UNCERTAIN * len(cases):
        yield f"only {tally['uncertain']} models have a probability strictly between 0 and 1"
    for needed in ["exact", "above clairvoyant", "below best"]:
        if not tally[needed]:
            yield f"no model counts as `{needed}`"

    for mutation in MUTATIONS:
        if not any(is_caught(mutation, case) for case in cases if re.search(mutation.pattern, case.text)):
            yield f"no model catches the mutation: {mutation.name}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=int, nargs="?", default=DEFAULT_MODELS, help="how many models to check")
    count = parser.parse_args().models

    cases = []
    tally: Counter[str] = Counter()
    with tempfile.TemporaryDirectory(prefix="check_storm_") as folder:
        for number in range(count):
            case = make_case(number, Path(folder))
            cases.append(case)
            try:
                problems = check(case, tally)
            except Exception as error:
                error.add_note(f"in model {number}:\n{case.text}")
                raise
            if problems:
                tally["wrong"] += 1
                print(f"model {number}:\n{case.text}" + "".join(f"  {line}\n" for line in problems), flush=True)

    if tally["wrong"]:
        raise SystemExit(f"Storm disagrees on {tally['wrong']} of {count} models")
    print(
        f"Storm agrees on {count} models in both encodings, with {tally['states']:,} states in all; "
        f"{tally['uncertain']} have a probability strictly between 0 and 1\n"
        f"  {tally['exact']} match `solve` to {EXACT_WIDTH}, and {tally['simulated']} more match `simulate`\n"
        f"  {tally['open']} are under `policy open`: the minimum is clearly above `clairvoyant` in "
        f"{tally['above clairvoyant']}, and clearly below the best policy in {tally['below best']}"
    )

    if weaknesses := list(blind_spots(cases, tally)):
        raise SystemExit("these models are too few or too weak:\n  " + "\n  ".join(weaknesses))
    print(f"  all {len(MUTATIONS)} mutations of the files are caught")


if __name__ == "__main__":
    main()
