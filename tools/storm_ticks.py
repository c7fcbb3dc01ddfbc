"""Rewrites a hybrid automaton in JANI as an MDP in JANI, in which time passes in ticks.

It knows nothing of batteries, and evaluates nothing: the constants, guards, branches, synchronisation and properties
stay in the file for Storm to read. Two things change.

1. Storm's states hold no real numbers. So each real variable, clock or continuous variable becomes an integer that
   counts units of 2^-47. That is about as fine as a double near the largest value, 60, and far finer than the margins
   by which a file decides ties.
2. Each location gets one more edge, which lets time pass. It is enabled while the invariant allows a delay, and it
   moves every variable along its flow for one tick, or up to the invariant's boundary if that comes first.

Rates must be constant while time passes, and invariants linear. Anything else is refused with `Untranslatable`.
"""

from collections.abc import Iterator
from copy import deepcopy
from functools import reduce
from typing import Any

Json = dict[str, Any]
Expression = Any

TICK = 1
UNITS_IN_ONE = 2**47
UNIT = 1 / UNITS_IN_ONE
# Storm evaluates guards and assignments in doubles, which hold every integer up to 2^53 units, or 64. At exactly that
# bound it reserves one bit too few for a variable.
LARGEST_VALUE = 60
MOST_UNITS = LARGEST_VALUE * UNITS_IN_ONE
# Longer than any delay that the variables have room for.
FOREVER = 4 * LARGEST_VALUE

TICK_ACTION = "tick"
DELAY = "tick_delay"

OPERANDS = ("left", "right", "exp", "if", "then", "else")


class Untranslatable(Exception):
    """The file uses something that has no meaning in ticks."""


def apply(operator: str, *operands: Expression) -> Expression:
    return reduce(lambda left, right: {"op": operator, "left": left, "right": right}, operands)


def if_else(condition: Expression, then: Expression, otherwise: Expression) -> Expression:
    return {"op": "ite", "if": condition, "then": then, "else": otherwise}


def operator_of(expression: Expression) -> str | None:
    return expression.get("op") if isinstance(expression, dict) else None


def names_in(expression: Expression) -> set[str]:
    if isinstance(expression, dict):
        return {name for key in OPERANDS if key in expression for name in names_in(expression[key])}
    return {expression} if isinstance(expression, str) else set()


def conjuncts(expression: Expression) -> Iterator[Expression]:
    if operator_of(expression) == "∧":
        yield from conjuncts(expression["left"])
        yield from conjuncts(expression["right"])
    else:
        yield expression


def rounded_outwards(units: Expression) -> Expression:
    """Rounds away from 0, so that a tiny value keeps its sign. A huge one, which stands for infinity, is cut."""
    upwards = {"op": "ceil", "exp": apply("min", units, MOST_UNITS)}
    downwards = {"op": "floor", "exp": apply("max", units, -MOST_UNITS)}
    return if_else(apply("≥", units, 0), upwards, downwards)


class Progress:
    """How time passes in one location: the flows, and how long the invariant lets them run."""

    def __init__(self, location: Json, variables: list[Json]) -> None:
        self.name = location["name"]
        self.rates: dict[str, Expression] = {entry["name"]: 1 for entry in variables if entry["type"] == "clock"}
        self.invariants: list[Expression] = []

        for part in conjuncts(location.get("time-progress", {}).get("exp", True)):
            if operator_of(part) == "=" and operator_of(part["left"]) == "der":
                self.rates[part["left"]["var"]] = part["right"]
            else:
                self.invariants.append(part)

        if any(self.moves(rate) for rate in self.rates.values()):
            raise Untranslatable(f"a rate in {self.name} is not constant")
        for entry in variables:
            if entry["type"] == "continuous" and entry["name"] not in self.rates and not self.is_urgent():
                raise Untranslatable(f"{entry['name']} has no rate in {self.name}")

    def is_urgent(self) -> bool:
        return any(part is False for part in self.invariants)

    def moves(self, expression: Expression) -> bool:
        return not names_in(expression).isdisjoint(self.rates)

    def longest_delay(self) -> Expression:
        return apply("min", FOREVER, *map(self.time_left, self.invariants))

    def time_left(self, condition: Expression) -> Expression:
        """For how long a condition goes on holding. It is at most 0 if the condition is false now."""
        if not self.moves(condition):
            return if_else(condition, FOREVER, 0)

        operator = operator_of(condition)
        if operator in ("∧", "∨"):
            times = self.time_left(condition["left"]), self.time_left(condition["right"])
            return apply("min" if operator == "∧" else "max", *times)
        if operator not in ("≤", "≥"):
            raise Untranslatable(f"the invariant of {self.name} has `{operator}` over a variable that moves")

        lower, upper = condition["left"], condition["right"]
        if operator == "≥":
            lower, upper = upper, lower
        gap = apply("-", upper, lower)
        closing_speed = apply("-", self.slope(lower), self.slope(upper))

        # Storm folds constants even in a branch that is not taken, so the divisor must never be 0.
        until_closed = apply("/", gap, apply("max", closing_speed, UNIT))
        return if_else(apply(">", closing_speed, 0), until_closed, if_else(condition, FOREVER, 0))

    def slope(self, term: Expression) -> Expression:
        """The derivative of a linear term."""
        if not self.moves(term):
            return 0
        if isinstance(term, str):
            return self.rates[term]

        operator = operator_of(term)
        if operator in ("+", "-"):
            return apply(operator, self.slope(term["left"]), self.slope(term["right"]))
        if operator in ("*", "/") and not self.moves(term["right"]):
            return apply(operator, self.slope(term["left"]), term["right"])
        if operator == "*" and not self.moves(term["left"]):
            return apply(operator, term["left"], self.slope(term["right"]))
        raise Untranslatable(f"the invariant of {self.name} is not linear")


class FixedPoint:
    """Rewrites expressions and edges for real variables that are stored as counts of units."""

    def __init__(self, variables: list[Json]) -> None:
        self.reals = {entry["name"] for entry in variables if entry["type"] in ("real", "clock", "continuous")}

    def read(self, expression: Expression) -> Expression:
        if isinstance(expression, str) and expression in self.reals:
            return apply("*", expression, UNIT)
        if not isinstance(expression, dict):
            return expression
        if "distribution" in expression:
            raise Untranslatable(f"a sample of {expression['distribution']} has no finite set of values")
        return {key: self.read(part) if key in OPERANDS else part for key, part in expression.items()}

    def stored(self, name: str, value: Expression) -> Expression:
        """What the variable `name` holds when it is given `value`."""
        if name not in self.reals:
            return self.read(value)
        if isinstance(value, int):
            return max(-MOST_UNITS, min(value * UNITS_IN_ONE, MOST_UNITS))
        return rounded_outwards(apply("*", self.read(value), UNITS_IN_ONE))

    def rewrite_variable(self, variable: Json) -> None:
        if variable["name"] in self.reals:
            variable["type"] = count_of_units()
            variable["initial-value"] = self.stored(variable["name"], variable["initial-value"])

    def rewrite_edge(self, edge: Json) -> None:
        if "guard" in edge:
            edge["guard"] = self.read(edge["guard"])
        for destination in edge["destinations"]:
            if "probability" in destination:
                destination["probability"] = self.read(destination["probability"])
            for assignment in destination.get("assignments", []):
                assignment["value"] = self.stored(assignment["ref"], assignment["value"])


def count_of_units() -> Json:
    return {"kind": "bounded", "base": "int", "lower-bound": -MOST_UNITS, "upper-bound": MOST_UNITS}


def tick_edge(progress: Progress, numbers: FixedPoint) -> Json:
    longest = numbers.read(progress.longest_delay())

    # Rounding up makes sure that the boundary is reached, and so that the guard which waits there holds.
    delay = {"op": "ceil", "exp": apply("*", apply("min", longest, TICK), UNITS_IN_ONE)}
    # Where nothing ever forces an edge, the run has ended. Stopping the clocks there keeps the MDP finite.
    assignments = [{"ref": DELAY, "value": if_else(apply("<", longest, FOREVER), delay, 0), "index": 0}]

    for name, rate in progress.rates.items():
        change = rounded_outwards(apply("*", numbers.read(rate), DELAY))
        assignments.append({"ref": name, "value": apply("+", name, change), "index": 1})
    assignments.append({"ref": DELAY, "value": 0, "index": 2})

    return {
        "location": progress.name,
        "action": TICK_ACTION,
        "guard": {"exp": apply(">", longest, 0)},
        "destinations": [{"location": progress.name, "assignments": assignments}],
    }


def timekeeper_of(model: Json) -> Json:
    """The automaton with the flows and invariants. With only one such, it can let time pass for all."""
    timed = [entry for entry in model["automata"] if any("time-progress" in place for place in entry["locations"])]
    if len(timed) != 1:
        raise Untranslatable(f"{len(timed)} automata have flows or invariants, and exactly one must")
    automaton: Json = timed[0]
    return automaton


def to_mdp(hybrid: Json) -> Json:
    """The MDP of a JANI model of type `sha`. It keeps the properties that have no time bound."""
    model = deepcopy(hybrid)
    if any(automaton.get("variables") for automaton in model["automata"]):
        raise Untranslatable("an automaton has local variables")
    numbers = FixedPoint(model["variables"])

    # The ticks are made first, while the variables still have the types that tell which of them move.
    timekeeper = timekeeper_of(model)
    places = [Progress(location, model["variables"]) for location in timekeeper["locations"]]
    ticks = [tick_edge(place, numbers) for place in places if not place.is_urgent()]

    for variable in model["variables"]:
        numbers.rewrite_variable(variable)
    for automaton in model["automata"]:
        for edge in automaton["edges"]:
            numbers.rewrite_edge(edge)
        for location in automaton["locations"]:
            location.pop("time-progress", None)

    timekeeper["edges"] += ticks
    row = [TICK_ACTION if entry["automaton"] == timekeeper["name"] else None for entry in model["system"]["elements"]]
    model["system"]["syncs"].append({"synchronise": row, "result": TICK_ACTION})
    model["actions"].append({"name": TICK_ACTION})
    model["variables"].append({"name": DELAY, "type": count_of_units(), "initial-value": 0})

    model["type"] = "mdp"
    model["properties"] = [
        entry for entry in model["properties"] if "time-bounds" not in entry["expression"]["values"]["exp"]
    ]
    return model
