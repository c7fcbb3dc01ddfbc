"""A model, and every job on it."""

import dataclasses
import functools
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, TypeVar, overload

from . import _native
from ._calls import Caller, Flags, Path, Progress, Value, as_settings, as_text, as_texts, flags_of, listening
from ._executor import Counter, checked, gather
from ._messages import Error, Message, messages_from_json, warn
from ._records import Result
from ._results import (
    Bounded,
    Compilation,
    Crosscheck,
    HeatMap,
    Overview,
    Report,
    Schedule,
    Sensitivity,
    Simulation,
    Sizing,
    Solution,
    Sweep,
    Trace,
)
from ._source import Source, packed_series, text_of
from ._text import Svg, Text

if TYPE_CHECKING:
    from ._native import Reply

Kind = TypeVar("Kind", bound=Result)
Values = Value | Iterable[Value]

# These find more than counts, so their runs cannot be shared out.
VARIANTS = ("lifetime", "unserved", "by", "rare")


class Model:
    """A battery and its loads, checked and ready to analyse. It never changes, and it can be pickled.

    Every long job takes `progress` and `threads`, releases the GIL, and stops on Ctrl-C. One `seed` gives the
    command's digits.

    Args:
        model: Text in the `.watt` language, YAML or JSON, or a dictionary in the YAML form.
        series: Recorded series by the names that the text uses. Each is a pandas Series in W with a time index, a
            `Series`, or a tuple like `(values, "15 min")`. One replaces a series of its name that the text declares.
        set: Values that apply before the model is checked, as for `Model.set`.
    """

    def __init__(
        self,
        model: str | Mapping[str, Any],
        series: Mapping[str, Any] | None = None,
        *,
        set: Mapping[str, Value] | None = None,
    ) -> None:
        self._adopt(Source("model", text_of(model), as_settings(set), packed_series(series)))
        warn(self.messages)

    @classmethod
    def load(
        cls, path: Path, series: Mapping[str, Any] | None = None, *, set: Mapping[str, Value] | None = None
    ) -> "Model":
        """Reads a `.watt`, YAML or JSON file. The files that it names are relative to it."""
        model = cls.__new__(cls)
        model._adopt(Source(os.fspath(path), None, as_settings(set), packed_series(series)))
        warn(model.messages)
        return model

    def _adopt(self, source: Source, native: _native.Model | None = None) -> None:
        self._source = source
        self._native = native or source.load()

    def __getstate__(self) -> Source:
        return dataclasses.replace(self._source, archive=self._native.archive())

    def __setstate__(self, source: Source) -> None:
        self._adopt(source)

    def __repr__(self) -> str:
        return f"<wattle.Model {', '.join([self._source.name, *self._source.settings])}>"

    def _repr_html_(self) -> str | None:
        try:
            return self.check()._repr_html_()
        except Error:
            return None

    @property
    def messages(self) -> list[Message]:
        """What is valid in the model, but may surprise."""
        return messages_from_json(self._native.messages())

    def set(self, values: Mapping[str, Value] | None = None, /, **more: Value) -> "Model":
        """The model with other values for parameters, storage fields, `horizon`, `start` or `policy`.

        A name that has a dot goes into the dictionary, like `set({"main.capacity": "2 kWh"})`.
        """
        settings = as_settings({**(values or {}), **more})
        source = dataclasses.replace(self._source, settings=self._source.settings + settings)
        changed = type(self).__new__(type(self))
        changed._adopt(source, self._native.with_settings(settings))

        known = self.messages
        warn(message for message in changed.messages if message not in known)
        return changed

    def _run(
        self,
        kind: type[Kind],
        job: str,
        flags: Flags,
        progress: Progress = False,
        threads: int | None = None,
        executor: Executor | None = None,
    ) -> Kind:
        with listening(progress) as listener:
            if executor is None:
                reply = self._native.run(job, flags, Caller(threads, listener))
            elif any(variant in flags for variant in VARIANTS):
                [reply] = gather(checked(executor), functools.partial(self._work, job, threads), [flags])
            else:
                counter = Counter(checked(executor), functools.partial(self._count, job, flags, threads), listener)
                reply = self._native.run(job, flags, Caller(count=counter))

        result = kind(reply)
        warn(result.messages)
        return result

    def _work(self, job: str, threads: int | None, flags: Flags) -> "Reply":
        return self._native.run(job, flags, Caller(threads))

    def _count(self, job: str, flags: Flags, threads: int | None, batches: str) -> str:
        return self._work(job, threads, flags | {"batches": [batches]})["json"]

    def check(self) -> Overview:
        """The model's class and size, and the targets that can take it."""
        return self._run(Overview, "check", {})

    def dump(self, of: str = "model") -> Result:
        """An intermediate form: "model" or "automaton"."""
        return self._run(Result, "dump", flags_of(of=of))

    @overload
    def compile(
        self,
        target: str,
        *,
        encoding: str | None = None,
        time_bound: Value | None = None,
        leave_open: str | Iterable[str] | None = None,
        output: Path | None = None,
    ) -> Text: ...

    @overload
    def compile(
        self,
        target: None = None,
        *,
        encoding: str | None = None,
        time_bound: Value | None = None,
        leave_open: str | Iterable[str] | None = None,
        output: Path | None = None,
    ) -> Compilation: ...

    def compile(
        self,
        target: str | None = None,
        *,
        encoding: str | None = None,
        time_bound: Value | None = None,
        leave_open: str | Iterable[str] | None = None,
        output: Path | None = None,
    ) -> Text | Compilation:
        """The text of the model's automaton for one target, or the files for all that can take it.

        Args:
            target: "modest", "jani", "realyst", "dot" or "svg".
            encoding: "locations" or "network", for Modest and JANI. By default it is chosen by size.
            time_bound: For prohver and RealySt. By default a run outlasts it with probability under 1e-9.
            leave_open: The parameters that Modest and JANI declare without a value.
            output: The file to write, or the folder if there is no `target`.
        """
        flags = flags_of(target=target, encoding=encoding, time_bound=time_bound, leave_open=leave_open)
        result: Text | Compilation = self._run(Compilation, "compile", flags)
        if isinstance(result, Compilation) and target is not None:
            [file] = result.files
            result = Svg(file.text) if file.target == "svg" else Text(file.text)
        if output is not None:
            result.save(output)
        return result

    def automaton(self) -> Svg:
        """A picture of the model's automaton."""
        return Svg(self.compile("svg"))

    def simulate(
        self,
        *,
        runs: float | None = None,
        width: Value | None = None,
        confidence: Value = 0.95,
        seed: int = 1,
        max_risk: Value | None = None,
        lifetime: bool = False,
        unserved: bool = False,
        by: str | None = None,
        rare: bool = False,
        relative_width: Value | None = None,
        executor: Executor | None = None,
        progress: Progress = False,
        threads: int | None = None,
    ) -> Simulation:
        """Estimates the probability of failure by random runs, with a Clopper-Pearson interval.

        Args:
            runs: How many, or with `width` or `rare` the most. By default a million, and fewer for long models.
            width: Run until the interval is at most this wide.
            confidence: The share of such intervals that hold the true probability.
            max_risk: Adds `passed`: whether the interval lies at or under this, and can be trusted.
            lifetime: Also give quantiles of the time to failure and of the lowest charge. This needs no horizon.
            unserved: Also let each run go on to its end, and give the unserved energy and each device's use.
            by: Also give the probability by the "month" or the "hour" in which the mission starts.
            rare: Estimate a small probability by importance sampling.
            relative_width: With `rare`, the width to reach as a share of the estimate.
            executor: Shares the runs out to its workers. With one of the four variants, one worker makes them all.
        """
        flags = flags_of(
            {"lifetime": lifetime, "unserved": unserved, "rare": rare},
            runs=runs,
            width=width,
            confidence=confidence,
            seed=seed,
            by=by,
            relative_width=relative_width,
        )
        limit = risk_limit(max_risk)
        return judged(self._run(Simulation, "simulate", flags, progress, threads, executor), limit)

    def trace(self, *, runs: int | None = None, seed: int = 1) -> Trace:
        """Follows a few runs moment by moment, for your own plots. By default 10, and fewer for long models."""
        return self._run(Trace, "trace", flags_of(runs=runs, seed=seed))

    def solve(
        self,
        *,
        tolerance: Value | None = None,
        time_limit: Value | None = None,
        max_risk: Value | None = None,
        by: str | None = None,
        progress: Progress = False,
        threads: int | None = None,
    ) -> Solution:
        """Computes a lower and an upper bound that always contain the probability of failure.

        Args:
            tolerance: Refine until the bounds are at most this far apart. By default 1e-4.
            time_limit: Then give the bounds reached so far. A number is in seconds, and the default is 10.
            max_risk: Adds `passed`: whether the upper bound is at most this.
            by: Also give the probability by the "month" or the "hour" in which the mission starts.
        """
        flags = flags_of(tolerance=tolerance, time_limit=time_limit, by=by)
        limit = risk_limit(max_risk)
        return judged(self._run(Solution, "solve", flags, progress, threads), limit)

    def crosscheck(
        self,
        *,
        runs: float | None = None,
        seed: int = 1,
        encoding: str | None = None,
        output: Path | None = None,
        modest: Path | None = None,
        time_limit: Value = 60,
        progress: Progress = False,
        threads: int | None = None,
    ) -> Crosscheck:
        """Compiles the model, runs each emitted file, and compares with the direct answer.

        Args:
            runs: The runs of each file. By default 100,000, and fewer for long models.
            output: A folder in which to keep the files.
            modest: Also run modes and prohver of this Modest Toolset. By default `modest`, if it is on the PATH.
            time_limit: The time that each of those two gets. A number is in seconds.
        """
        flags = flags_of(runs=runs, seed=seed, encoding=encoding, output=output, modest=modest, time_limit=time_limit)
        return self._run(Crosscheck, "crosscheck", flags, progress, threads)

    def size(
        self,
        risk: Value | None = None,
        *,
        unserved: Value | None = None,
        vary: str | Mapping[str, tuple[Value, Value]] | None = None,
        storage: str | None = None,
        seed: int = 1,
        progress: Progress = False,
        threads: int | None = None,
    ) -> Sizing:
        """Finds the smallest capacity, or the range of a parameter, that meets a goal.

        Args:
            risk: The greatest probability of failure to accept.
            unserved: Instead, the greatest mean share of the demand that may go unserved.
            vary: Search this instead of the capacity, like `{"panels": ("1 kW", "20 kW")}` or "panels=1kW..20kW".
            storage: Size this one of several storages. By default all are sized together.
        """
        searched = axes(vary, "..") if isinstance(vary, Mapping) else vary
        flags = flags_of(risk=risk, unserved=unserved, vary=searched, storage=storage, seed=seed)
        return self._run(Sizing, "size", flags, progress, threads)

    def sweep(
        self,
        vary: str | Iterable[str] | Mapping[str, Values] = (),
        *,
        runs: float | None = None,
        seed: int = 1,
        executor: Executor | None = None,
        progress: Progress = False,
        threads: int | None = None,
        **more: Values,
    ) -> Sweep:
        """Simulates the model at every point of a grid, like `sweep(capacity=["10 kWh", "20 kWh"])`.

        Args:
            more: Each parameter, storage field or the horizon, with its values or a range like "1kWh..9kWh:5".
            vary: The same as a dictionary, or as the command's texts. These come first.
            runs: The runs at each point. By default 100,000, and fewer for long models and large grids.
            executor: Shares the points out to its workers.
        """
        first = axes(vary, ",") if isinstance(vary, Mapping) else as_texts(vary, "vary")
        flags = flags_of(vary=first + axes(more, ","), runs=runs, seed=seed)
        return self._run(Sweep, "sweep", flags, progress, threads, executor)

    def sensitivity(
        self,
        *,
        step: Value = 0.1,
        own_steps: Mapping[str, Value] | None = None,
        runs: float | None = None,
        seed: int = 1,
        progress: Progress = False,
        threads: int | None = None,
    ) -> Sensitivity:
        """Moves each input down and up by the share `step`, and ranks them by their effect on the risk.

        `own_steps` moves some by an amount or by another share, like `{"temp": 5, "pump.power": "20 %"}`.
        """
        flags = flags_of(step=step, own_steps=as_settings(own_steps), runs=runs, seed=seed)
        return self._run(Sensitivity, "sensitivity", flags, progress, threads)

    def schedule(
        self, *, runs: float | None = None, seed: int = 1, progress: Progress = False, threads: int | None = None
    ) -> Schedule:
        """Compares the policies for several storages, and finds the best that any could do."""
        return self._run(Schedule, "schedule", flags_of(runs=runs, seed=seed), progress, threads)

    def report(
        self,
        *,
        runs: float | None = None,
        seed: int = 1,
        output: Path | None = None,
        progress: Progress = False,
        threads: int | None = None,
    ) -> Report:
        """One page with the answer and its pictures. `output` is a file to write it to."""
        report = self._run(Report, "report", flags_of(runs=runs, seed=seed), progress, threads)
        if output is not None:
            report.save(output)
            report._fields["path"] = os.fspath(output)
        return report

    def heat_map(
        self, *, runs: float | None = None, seed: int = 1, progress: Progress = False, threads: int | None = None
    ) -> HeatMap:
        """The risk by the month and the hour of the start. It needs dated series, and `start every` or `random`."""
        return self._run(HeatMap, "heat_map", flags_of(runs=runs, seed=seed), progress, threads)


def axes(values: Mapping[str, Any], separator: str) -> list[str]:
    """Each name with its values, as `--vary` takes them."""
    return [f"{name}={separator.join(as_texts(own, name))}" for name, own in values.items()]


def risk_limit(max_risk: Value | None) -> float | None:
    return None if max_risk is None else _native.probability("max_risk", as_text(max_risk, "max_risk"))


Judged = TypeVar("Judged", bound=Bounded)


def judged(result: Judged, limit: float | None) -> Judged:
    """Adds the verdict for which the command has its exit code."""
    if limit is not None:
        result._fields["passed"] = result.high <= limit and result._fields.get("trusted", True)
    return result
