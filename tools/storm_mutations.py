"""Faults to put into an emitted JANI file, each of which `check_storm.py` must catch.

A fault in a feature changes the probability only where that feature decides a run. So catching these also shows that
the random models exercise ties, clamps, horizons, `choose`, modes and thresholds, and do not merely contain them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum

from storm_ticks import Json, apply

# In Wh: more than the margin that decides a tie, and far less than a step of the models' grid.
HAIR = 1e-6


class Fault(Enum):
    """The ways in which a file can be wrong."""

    PROBABILITY = "a wrong probability"
    CHOICE = "a state with several choices"
    DEADLOCK = "a state with no choice"
    BELOW_CLAIRVOYANT = "a minimum below `clairvoyant`"
    ABOVE_BEST_POLICY = "a minimum above the best policy"


@dataclass
class Mutation:
    name: str
    # It is tried on the models whose text matches this regular expression.
    pattern: str
    change: Callable[[Json], None]
    caught_as: Fault = Fault.PROBABILITY


def edges(file: Json) -> Iterator[Json]:
    return (edge for automaton in file["automata"] for edge in automaton["edges"])


def shift_constant(suffix: str, amount: float) -> Callable[[Json], None]:
    def change(file: Json) -> None:
        for constant in file["constants"]:
            if constant["name"].endswith(suffix) and not constant["name"].startswith("PARAM_"):
                constant["value"] = apply("+", constant["value"], amount)

    return change


def drop_assignments(prefix: str) -> Callable[[Json], None]:
    """Drops the devices' assignments to some variables. The first automaton is the storage's."""

    def change(file: Json) -> None:
        for edge in edges({"automata": file["automata"][1:]}):
            for destination in edge["destinations"]:
                assignments = destination.get("assignments", [])
                destination["assignments"] = [entry for entry in assignments if not entry["ref"].startswith(prefix)]

    return change


def swap_chances(file: Json) -> None:
    for edge in edges(file):
        if len(edge["destinations"]) == 2:
            first, second = edge["destinations"]
            first["probability"], second["probability"] = second["probability"], first["probability"]


def drop_failure_edges(file: Json) -> None:
    for automaton in file["automata"]:
        automaton["edges"] = [edge for edge in automaton["edges"] if edge.get("action") != "act_err"]


def let_runs_end_early(file: Json) -> None:
    for edge in edges(file):
        if edge.get("action") == "act_fin":
            edge["guard"] = {"exp": True}


def maximise_the_minimum(file: Json) -> None:
    for entry in file["properties"]:
        entry["expression"]["values"]["op"] = "Pmax"


MUTATIONS = [
    Mutation("ending exactly empty is no failure", "storage linear {", shift_constant("EMPTY", -HAIR)),
    Mutation("ending exactly full is a failure", "when_full = error", shift_constant("FULL", -HAIR)),
    Mutation("the clamp is 1 Wh higher", "storage linear {.*clamp", shift_constant("FULL", 1)),
    Mutation("the horizon is 1 h later", "horizon", shift_constant("HORIZON", 1)),
    Mutation("`choose` has its chances swapped", "choose", swap_chances),
    Mutation("a device never changes its mode", "mode", drop_assignments("mode_")),
    Mutation("a falling charge wakes no device", "until charge <", drop_assignments("wake_below")),
    Mutation("no edge leads to a failure", "storage", drop_failure_edges, Fault.DEADLOCK),
    Mutation("a run may end at any time", "storage", let_runs_end_early, Fault.CHOICE),
    Mutation("each reserve is 1 Wh lower", "policy open", shift_constant("EMPTY", -1), Fault.BELOW_CLAIRVOYANT),
    Mutation("the minimum is a maximum", "policy open", maximise_the_minimum, Fault.ABOVE_BEST_POLICY),
]
