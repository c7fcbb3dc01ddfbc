"""Seeded random models with linear storages and finitely many outcomes, for `check_storm.py`.

Every power, duration and threshold is a small whole number of W, h or Wh. So runs often end exactly on a limit, and
steps often end together with each other, with a threshold or with the horizon.
"""

from collections.abc import Callable
from random import Random

POWERS = [1, 2, 3]
DURATIONS = [1, 2, 3]
# In per cent. None is 50, so that swapping two branches changes the model.
CHANCES = [20, 25, 40, 75]
CLOSED_POLICIES = ["sequential", "round_robin", "fullest", "random", "parallel"]


class Writer:
    """Writes one model, and collects the `param`s that its parts use."""

    def __init__(self, random: Random) -> None:
        self.random = random
        self.params: list[str] = []

    def happens(self, probability: float) -> bool:
        return self.random.random() < probability

    def model(self, *parts: str) -> str:
        return "\n".join([*self.params, *filter(None, parts)]) + "\n"

    def fixed(self, value: str) -> str:
        """The value itself, or sometimes a `param` that holds it."""
        if not self.happens(0.2):
            return value
        name = f"p{len(self.params) + 1}"
        self.params.append(f"param {name} = {value}")
        return name

    def value(self, choices: list[int], unit: str, share_random: float) -> str:
        if self.happens(share_random):
            outcomes = self.random.sample(choices, self.random.choice([2, 2, 3]))
            return f"empirical({', '.join(f'{outcome} {unit}' for outcome in outcomes)})"
        return self.fixed(f"{self.random.choice(choices)} {unit}")

    def action(self) -> str:
        verb = self.random.choice(["draw", "draw", "draw", "feed", "feed", "idle"])
        return verb if verb == "idle" else f"{verb} {self.value(POWERS, 'W', share_random=0.2)}"

    def step(self) -> str:
        return f"{self.action()} for {self.value(DURATIONS, 'h', share_random=0.4)}"

    def steps(self, count: int) -> str:
        return "; ".join(self.step() for _ in range(count))

    def repeat(self, body: str) -> str:
        return f"repeat {self.fixed('2')} {{ {body} }}"

    def choose(self, first: str, second: str) -> str:
        return f"choose {{ {self.fixed(f'{self.random.choice(CHANCES)} %')} {{ {first} }} else {{ {second} }} }}"

    def horizon(self) -> str:
        return f"horizon {self.fixed(f'{self.random.randint(4, 7)} h')}"

    def storage(self, capacity: int, *more_fields: str) -> str:
        fields = [
            f"capacity = {self.fixed(f'{capacity} Wh')}",
            f"initial = {capacity - self.random.randint(0, 2)} Wh",
            f"reserve = {self.random.choice([0, 0, 1])} Wh",
            f"when_full = {self.random.choice(['clamp', 'error'])}",
        ]
        return f"storage linear {{ {'; '.join([*fields, *more_fields])} }}"

    def condition(self, capacity: int) -> str:
        if self.happens(0.25):
            return f"time {self.random.choice(['>', '>='])} {self.fixed(f'{self.random.randint(1, 5)} h')}"
        level = self.fixed(f"{self.random.randint(1, capacity - 1)} Wh")
        return f"charge {self.random.choice(['<', '<=', '<', '<=', '>', '>='])} {level}"

    def reaction(self, capacity: int) -> str:
        """A step that waits for a threshold, or a branch."""
        match self.random.choice(["until", "for until", "if", "choose"]):
            case "until":
                return f"{self.action()} until {self.condition(capacity)}"
            case "for until":
                return f"{self.step()} until {self.condition(capacity)}"
            case "if":
                return f"if {self.condition(capacity)} {{ {self.step()} }} else {{ {self.step()} }}"
            case _:
                return self.choose(self.step(), self.step())


def plain(random: Random) -> str:
    """A model that does not react, which `solve` takes."""
    write = Writer(random)
    storage = write.storage(random.randint(4, 10))
    horizon = write.horizon() if write.happens(0.5) else ""

    if write.happens(0.4):
        return write.model(storage, horizon, f"profile {{ {write.step()}; {write.repeat(write.steps(2))} }}")
    first = f"device first {{ {write.steps(2)} }}"
    second = f"device second {{ {write.repeat(write.step())}; {write.step()} }}"
    return write.model(storage, horizon, first, second)


def with_thresholds(random: Random) -> str:
    write = Writer(random)
    capacity = random.randint(4, 9)
    storage = write.storage(capacity, *(["max_discharge = 4 W"] if write.happens(0.3) else []))

    guard = f"device guard {{ draw {random.choice(POWERS)} W until charge {random.choice(['<', '<='])} 2 Wh; "
    guard += f"{write.reaction(capacity)} }}"
    load = f"device load {{ {write.step()}; {write.repeat(write.reaction(capacity))} }}"
    return write.model(storage, write.horizon(), *random.sample([guard, load], 2))


def with_modes(random: Random) -> str:
    write = Writer(random)
    capacity = random.randint(4, 9)

    # Each mode has a step that lasts, so that the device cannot switch for ever at one instant.
    calm = f"mode calm {{ {write.step()}; {write.choose('goto calm', 'goto busy')} }}"
    busy = f"mode busy {{ {write.step()}; {write.reaction(capacity)}; goto calm }}"
    machine = f"device machine {{\n  {calm}\n  {busy}\n}}"

    follower = f"device follower {{ {write.action()} until machine is busy; "
    follower += f"{write.step()}; if machine is calm {{ {write.step()} }} }}"
    return write.model(write.storage(capacity), write.horizon(), *random.sample([machine, follower], 2))


def bank(random: Random, policy: str) -> str:
    """Two storages, of which only one can serve a peak or charge quickly.

    It pays to spare that one before a peak, and to make room in it before a surplus. So knowing the future helps.
    """
    write = Writer(random)
    strong = f"storage linear strong {{ capacity = {random.randint(3, 4)} Wh; when_full = clamp }}"
    weak = f"storage linear weak {{ capacity = {random.randint(2, 3)} Wh; when_full = clamp; "
    weak += "max_discharge = 1 W; max_charge = 1 W; charge_efficiency = 50 % }"

    base = f"draw 1 W for {write.value([1, 2, 3], 'h', share_random=0.7)}"
    peak = f"draw {write.value([2, 3, 1], 'W', share_random=0.5)} for 1 h"
    surplus = f"feed {random.randint(2, 3)} W for 1 h; draw 1 W for {write.value([3, 4, 5], 'h', share_random=0.5)}"
    profile = f"profile {{ {base}; {write.choose(peak, surplus)}; {write.choose('draw 1 W for 1 h', 'stop')} }}"
    return write.model(*random.sample([strong, weak], 2), f"policy {policy}", profile)


def closed_bank(random: Random) -> str:
    return bank(random, random.choice(CLOSED_POLICIES))


def open_bank(random: Random) -> str:
    return bank(random, "open")


# The models take these forms in turn.
FAMILIES: list[Callable[[Random], str]] = [plain, with_thresholds, open_bank, plain, with_modes, plain, closed_bank]
