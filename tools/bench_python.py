"""Measures what the Python package adds to the library's work. It needs the package and pandas.

python tools/bench_python.py
"""

import timeit
from collections.abc import Callable

import pandas

import wattle

MINUTES_IN_A_YEAR = 525_600
LAMP = "storage linear { capacity = 100 Wh }; profile { draw 20 W for uniform(2 h, 6 h) }"
HOUSE = "storage linear { capacity = 100 Wh }; horizon 1 h; device house { draw load }"


def milliseconds(call: Callable[[], object], tries: int) -> float:
    """The median time of a call."""
    return 1000 * sorted(timeit.repeat(call, number=1, repeat=tries))[tries // 2]


def main() -> None:
    # The library's own work is included, so these are upper bounds on what Python adds.
    model = wattle.Model(LAMP)
    calls: dict[str, Callable[[], object]] = {
        "Model(text)": lambda: wattle.Model(LAMP),
        "set": lambda: model.set(capacity=90),
        "simulate of one run": lambda: model.simulate(runs=1),
        "compile": lambda: model.compile("modest"),
    }
    for name, call in calls.items():
        print(f"{name}: {milliseconds(call, 301):.2f} ms; the target is 1 ms")

    minutes = pandas.date_range("2025-01-01", periods=MINUTES_IN_A_YEAR, freq="min", tz="Europe/Berlin")
    load = pandas.Series(range(MINUTES_IN_A_YEAR), index=minutes, dtype=float)
    handing_over = milliseconds(lambda: wattle.Model(HOUSE, series={"load": load}), 11)
    print(f"a model with a year of minutes in a time zone: {handing_over:.0f} ms; the target is 50 ms")


if __name__ == "__main__":
    main()
