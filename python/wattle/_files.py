"""The jobs that need no model."""

import os
import pathlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from . import _native
from ._calls import Caller, Flags, Path, Progress, Value, as_settings, flags_of, listening
from ._messages import warn
from ._records import Result
from ._results import Estimate, Written
from ._series import index_heading
from ._text import Text

Kind = TypeVar("Kind", bound=Result)

READING_FLAGS = (
    "voltage",
    "column",
    "subtract",
    "unit",
    "time_column",
    "time_unit",
    "step",
    "date_format",
    "zone",
    "decimal",
    "where",
    "sheet",
)


def run(kind: type[Kind], job: str, flags: Flags, progress: Progress = False, threads: int | None = None) -> Kind:
    with listening(progress) as listener:
        result = kind(_native.run(job, flags, Caller(threads, listener)))
    warn(result.messages)
    return result


def reading_flags(reading: dict[str, Any]) -> Flags:
    for name in reading:
        if name not in READING_FLAGS:
            raise TypeError(f"unexpected keyword argument '{name}'; a table is read with {', '.join(READING_FLAGS)}")
    if isinstance(reading.get("where"), Mapping):
        reading = reading | {"where": as_settings(reading["where"])}
    return flags_of(**reading)


def import_trace(
    table: Any,
    *,
    name: str | None = None,
    replay: bool = False,
    tolerance: Value | None = None,
    random_start: bool = False,
    counter: bool = False,
    per_interval: bool = False,
    invert: bool = False,
    keep_sign: bool = False,
    charging: str | None = None,
    output: Path | None = None,
    **reading: Any,
) -> Written:
    """Turns a measured trace into a device, as `wattle import` does.

    Args:
        table: The path of a file, or a pandas Series or DataFrame with a time index.
        name: The device's name. By default it is the file's.
        replay: Write the trace itself as fixed steps, and learn nothing.
        tolerance: With `replay`, merge readings that lie this close: a power, or a share like "1 %".
        random_start: With `replay`, repeat it from a random moment.
        counter: The energies are a running total.
        per_interval: Each energy is that of its own interval.
        invert: The file has consumption negative.
        keep_sign: The file has consumption positive, whatever its modes, voltage and totals suggest.
        charging: The rows in which the battery charges, like "Mode=1,3".
        output: A file for the device's text.
        reading: What the table does not say: `voltage`, `column`, `subtract`, `unit`, `time_column`, `time_unit`,
            `step`, `date_format`, `zone`, `decimal`, `where` and `sheet`.
    """
    is_frame = hasattr(table, "to_csv")
    file = "load" if is_frame else os.fspath(table)
    switches = {
        "replay": replay,
        "random_start": random_start,
        "counter": counter,
        "per_interval": per_interval,
        "invert": invert,
        "keep_sign": keep_sign,
    }
    flags = flags_of(
        switches,
        file=file,
        text=as_csv(table) if is_frame else None,
        name=name or pathlib.Path(file).stem,
        tolerance=tolerance,
        charging=charging,
    )
    return saved(run(Written, "import", flags | reading_flags(reading)), output)


def as_csv(frame: Any) -> str:
    """A pandas Series or DataFrame as the file that it stands for."""
    heading = index_heading(frame.index)
    if hasattr(frame.index, "to_timestamp"):
        frame = frame.set_axis(frame.index.to_timestamp(), axis=0)
    # Whatever its name, the index holds the times.
    label = heading if "time" in heading.lower().split() else f"time {heading}".strip()
    return str(frame.to_csv(index_label=label))


def fit(
    *files: Path,
    point: str | Iterable[str] | None = None,
    capacity: str | None = None,
    c: Value | None = None,
    output: Path | None = None,
    **reading: Any,
) -> Written:
    """Fits a kinetic battery model to a datasheet or to measured discharges, as `wattle fit` does.

    Args:
        files: Each holds one discharge at a constant current, from full to empty.
        point: Discharges from a datasheet, like ["100Ah@20h", "93Ah@10h", "60Ah@1h"].
        capacity: The capacity, if it is known, like "110 Ah".
        c: The available well's share, if it is known.
        output: A file for the storage's text.
        reading: As for `import_trace`. Points in Ah need the `voltage`.
    """
    flags = flags_of(file=files, point=point, capacity=capacity, c=c)
    return saved(run(Written, "fit", flags | reading_flags(reading)), output)


def saved(written: Written, output: Path | None) -> Written:
    if output is not None:
        Text(written.model).save(output)
    return written


def simulate_file(
    file: Path,
    *,
    set: Mapping[str, float] | None = None,
    property: str | None = None,
    runs: float | None = None,
    width: Value | None = None,
    confidence: Value = 0.95,
    seed: int = 1,
    resolve: str | None = None,
    schedule: str | None = None,
    max_run_length: float | None = None,
    progress: Progress = False,
    threads: int | None = None,
) -> Estimate:
    """Runs a Modest, JANI or emitted RealySt file in the reference simulator.

    Args:
        file: Its path, or the text that `Model.compile` has returned.
        set: Values for its constants and parameters.
        property: The property to estimate. By default it is the first.
        resolve: "uniform" settles a choice between edges, which is otherwise an error.
        schedule: "asap" settles a choice of delay, which is otherwise an error.
        max_run_length: The most steps in one run.

    The other arguments are those of `Model.simulate`.
    """
    is_text = isinstance(file, str) and "\n" in file
    flags = flags_of(
        file="model" if is_text else file,
        text=file if is_text else None,
        set=as_settings(set),
        property=property,
        runs=runs,
        width=width,
        confidence=confidence,
        seed=seed,
        resolve=resolve,
        schedule=schedule,
        max_run_length=max_run_length,
    )
    return run(Estimate, "simulate", flags, progress, threads)
