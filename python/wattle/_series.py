"""Recorded series from pandas, numpy or plain lists. Neither package is imported here."""

import array
import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any

from ._calls import Value, as_text
from ._messages import Error, error

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
MICROSECOND = timedelta(microseconds=1)
SECOND = 1_000_000
DAY = 86_400 * SECOND


@dataclass(frozen=True)
class PackedSeries:
    """A series as the native module takes it. Times are in microseconds."""

    values: bytes
    times: bytes | None
    is_dated: bool
    offsets: list[tuple[int, int]]
    fields: list[tuple[str, str]]
    # A series that was pickled without its names finds these defaults.
    heading: str = ""
    time_heading: str = ""


class Series:
    """A value that changes in steps along a calendar. A pandas Series in W needs no such wrapper.

    Each value holds from its own time until the next, and the last lasts one step.
    The names of a pandas Series and of its index count as a file's headings do.

    Args:
        values: A pandas Series with a time index, or any sequence of numbers with a `step`.
        step: How long each row lasts, like "15 min" or a timedelta. An index then only orders the rows.
        unit: A unit of power, or of each row's energy, like "kW" or "kWh"; "1" for bare numbers.
            By default it is that in the Series' name, or else W.
        gaps: "hold" or "zero", for missing values and rows. Missing values are otherwise an error.
        begins: Moves the series so that its first row begins then.
        shift: Moves it by so much, like "-1 h" for rows that are labelled by their ends.
        zone: The zone of times that have none, like "Europe/Berlin".
        utc_offset: The same for a clock without summer time, like "1 h".
    """

    def __init__(
        self,
        values: Any,
        step: Value | None = None,
        unit: str | None = None,
        *,
        gaps: str | None = None,
        begins: Value | None = None,
        shift: Value | None = None,
        zone: str | tzinfo | None = None,
        utc_offset: Value | None = None,
    ) -> None:
        given = {"step": step, "unit": unit, "gaps": gaps, "begins": begins, "shift": shift}
        given |= {"zone": None if zone is None else str(zone), "utc_offset": utc_offset}
        fields = [(name, as_text(value, name)) for name, value in given.items() if value is not None]

        heading = name_of(values)
        index = time_index(values)
        if index is None:
            self._packed = PackedSeries(numbers(values), None, False, [], fields, heading)
            return

        is_dated = index.dtype.kind == "M"
        own_zone = getattr(index, "tz", None)
        in_utc = index.tz_convert(None) if own_zone else index
        times = in_utc.to_numpy().astype("datetime64[us]" if is_dated else "timedelta64[us]").view("int64")
        offsets = zone_offsets(own_zone, int(times.min()), int(times.max())) if own_zone and len(times) else []
        headings = heading, index_heading(values.index)
        self._packed = PackedSeries(numbers(values), times.tobytes(), is_dated, offsets, fields, *headings)


def packed(name: str, given: Any) -> PackedSeries:
    """A series from any form that a model takes: a `Series`, a tuple of its arguments, or a pandas Series."""
    if isinstance(given, Series):
        return given._packed
    try:
        is_arguments = isinstance(given, tuple) and len(given) in (2, 3) and isinstance(given[0], Iterable)
        return (Series(*given) if is_arguments else Series(given))._packed
    except Error as cause:
        raise error(f"the series `{name}`: {cause.messages[0].message}") from None


def name_of(named: Any) -> str:
    name = getattr(named, "name", None)
    return name if isinstance(name, str) else ""


def index_heading(index: Any) -> str:
    """What a file would have above these times. Periods are given by their starts, whatever their name."""
    return "interval start" if hasattr(index, "to_timestamp") else name_of(index)


def time_index(values: Any) -> Any:
    """The index of a pandas Series, if it tells times."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(values, pandas.Series):
        return None

    index = values.index
    if isinstance(index, pandas.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pandas.DatetimeIndex | pandas.TimedeltaIndex):
        if not pandas.api.types.is_numeric_dtype(index):
            raise error("its index holds no times; convert it by `pandas.to_datetime`, or give its values and a step")
        return None
    if index.hasnans:
        raise error(f"the time of row {int(index.isna().argmax())} is missing; drop such rows")
    return index


def numbers(values: Any) -> bytes:
    """The values as doubles, with NaN for each that is missing."""
    if getattr(values, "ndim", 1) != 1:
        raise error("it must have one dimension; pick a column")
    if isinstance(values, str | bytes | dict) or getattr(getattr(values, "dtype", None), "kind", "f") in "cmM":
        raise error("its values must be real numbers")

    try:
        if hasattr(values, "isna"):
            return bytes(values.to_numpy(dtype="float64", na_value=math.nan).tobytes())
        if hasattr(values, "astype"):
            doubles = values.astype("float64")
            return bytes((doubles.filled(math.nan) if hasattr(doubles, "filled") else doubles).tobytes())
        return array.array("d", (math.nan if value is None else value for value in values)).tobytes()
    except (TypeError, ValueError) as cause:
        raise error(f"its values must be numbers ({cause})") from None


def zone_offsets(zone: tzinfo, first: int, last: int) -> list[tuple[int, int]]:
    """Each time from which a zone's clock has another offset from UTC, with that offset.

    Asking for every row would be slow. So it asks once a day, and finds each change by bisection.
    """

    def offset_at(time: int) -> int:
        offset = (EPOCH + time * MICROSECOND).astimezone(zone).utcoffset()
        return offset // MICROSECOND if offset else 0

    offsets = [(first, offset_at(first))]
    for day in range(first - first % SECOND, last + DAY, DAY):
        before, after = day, day + DAY
        if offset_at(after) == offsets[-1][1]:
            continue
        while after - before > SECOND:
            middle = before + (after - before) // SECOND // 2 * SECOND
            before, after = (middle, after) if offset_at(middle) == offsets[-1][1] else (before, middle)
        offsets.append((after, offset_at(after)))
    return offsets
