"""Arguments as the texts of flags, and how a job is watched."""

import numbers
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, TypeAlias

from ._messages import error

Value: TypeAlias = str | float | timedelta | date
"""A number in W, Wh and h, or a string with any unit, like "12 kWh" or "5 %"."""

Path: TypeAlias = str | os.PathLike[str]
Listener: TypeAlias = Callable[[int, int], object]

Progress: TypeAlias = bool | Listener
"""True for a line on standard error, or a function that gets the runs done and the runs planned."""

Flags: TypeAlias = dict[str, list[str]]

# A line for shorter work would only flicker.
SECONDS_BEFORE_PROGRESS = 0.5


@dataclass(frozen=True)
class Caller:
    """How the native module runs a job."""

    threads: int | None = None
    progress: Listener | None = None
    count: Callable[[str], str] | None = None

    def __post_init__(self) -> None:
        if self.threads is not None and self.threads < 1:
            raise error("`threads` must be 1 or more")


def as_text(value: object, name: str) -> str:
    """A value as the command takes it."""
    if isinstance(value, str):
        return value
    # This comes first, since numpy counts a duration among its integers.
    if is_numpy_time(value):
        return numpy_time_as_text(value, name)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(int(value))
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return repr(float(value))
    if isinstance(value, timedelta):
        return f"{value.total_seconds()!r} s"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    raise error(f'`{name}` takes a number, or a string like "12 kWh", and no {type(value).__name__}')


def is_numpy_time(value: object) -> bool:
    """Whether it is one `timedelta64` or `datetime64`."""
    return getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M") and getattr(value, "ndim", None) == 0


def numpy_time_as_text(value: Any, name: str) -> str:
    numpy = sys.modules["numpy"]
    unit, _ = numpy.datetime_data(value.dtype)
    if numpy.isnat(value) or (value.dtype.kind == "m" and unit in ("generic", "M", "Y")):
        raise error(f"`{name}` is {value!r}, which is no definite time; give it in days or a smaller unit")
    if value.dtype.kind == "M":
        return str(value.astype("datetime64[us]"))
    return f"{float(value / numpy.timedelta64(1, 's'))!r} s"


def as_texts(value: object, name: str) -> list[str]:
    """The same for one value or several."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [as_text(one, name) for one in value]
    return [as_text(value, name)]


def as_settings(values: Mapping[str, Any] | None) -> list[str]:
    """Each value as `NAME=VALUE`."""
    return [f"{name}={as_text(value, name)}" for name, value in (values or {}).items()]


def flags_of(switches: Mapping[str, object] | None = None, /, **values: object) -> Flags:
    """The flags that are given: switches that are true, and values that are not None."""
    flags = {name: as_texts(value, name) for name, value in values.items() if value is not None}
    return flags | {name: ["true"] for name, is_on in (switches or {}).items() if is_on}


@contextmanager
def listening(progress: Progress) -> Iterator[Listener | None]:
    """The function that hears of a job's progress, if there is to be one."""
    if callable(progress):
        yield progress
    elif not progress:
        yield None
    else:
        line = ProgressLine()
        try:
            yield line.show
        finally:
            line.clear()


class ProgressLine:
    """One line on standard error, which is written over."""

    def __init__(self) -> None:
        self.started = time.monotonic()
        self.width = 0

    def show(self, done: int, planned: int) -> None:
        seconds = time.monotonic() - self.started
        if seconds >= SECONDS_BEFORE_PROGRESS:
            runs = f"{done:,} of {planned:,} runs, " if planned else ""
            self.write(f"{runs}{seconds:.0f} s")

    def clear(self) -> None:
        if self.width:
            self.write("")

    def write(self, text: str) -> None:
        self.width = max(self.width, len(text))
        print(text.ljust(self.width), end="\r", file=sys.stderr, flush=True)
