"""The result of each job. The attributes that are listed are always there, and the manual has the others."""

import html
import io
from typing import TYPE_CHECKING

from ._calls import Path
from ._messages import error, error_from_json
from ._records import Record, Result, Table, load_pandas
from ._text import Svg, Text

if TYPE_CHECKING:
    import pandas

MONTHS = range(1, 13)
REPORT_HEIGHT_PIXELS = 800
SHOWN_TRACE_LINES = 12


class Overview(Result):
    """What `Model.check` finds."""

    scheduling: str
    class_: str
    capacity_wh: float
    time_bound_h: float
    targets: Record


class Bounded(Result):
    """A probability of failure, and a range for it. With `max_risk`, `passed` says whether all of that meets it."""

    _table_key = "groups"

    probability: float
    low: float
    high: float


class Estimate(Bounded):
    """A probability from random runs, with its confidence interval."""

    confidence: float
    runs: int
    seed: int


class Simulation(Estimate):
    """What `Model.simulate` finds. Each of its variants adds attributes."""

    depleted: float
    overcharged: float
    overloaded: float


class Solution(Bounded):
    """What `Model.solve` finds: bounds that always contain the probability."""

    converged: bool
    method: str


class Sizing(Result):
    """What `Model.size` finds. Look at `reached`: a goal that cannot be met is no error."""

    _table_key = "ranges"

    capacity_wh: float | None
    capacity_low_wh: float | None
    reached: bool
    risk: float


class Crosscheck(Result):
    """What `Model.crosscheck` finds. Look at `agree`: a disagreement is no error."""

    _table_key = "results"

    agree: bool
    false_alarm_rate: float
    results: Table


class Compilation(Result):
    """The files for all targets that can take a model."""

    _table_key = "files"

    files: Table

    def save(self, folder: Path) -> None:
        """Writes each file into a folder."""
        for name, file in zip(str(self).splitlines(), self.files, strict=True):
            Text(file.text).save(f"{folder}/{name}")


class Sweep(Result):
    """What `Model.sweep` finds."""

    parameters: Table
    rows: Table

    def to_csv(self) -> Text:
        """The table for a spreadsheet."""
        return Text(self._files["csv"])

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each point, with a column for each parameter, in W, Wh and h."""
        points = []
        for row in self._fields["rows"]:
            figures = {key: value for key, value in row.items() if key != "values"}
            points.append([*row["values"].items(), *figures.items()])
        rows = [[value for _, value in point] for point in points]
        frame: pandas.DataFrame = load_pandas().DataFrame(rows, columns=[name for name, _ in points[0]])
        return frame

    def plot(self, *, log: bool = False) -> Svg:
        """A curve along the first parameter for each value of the others. `log` is for the probability's axis."""
        if "refusal" in self._files:
            raise error_from_json(self._files["refusal"])
        return Svg(self._files["logarithmic" if log else "svg"])


class Sensitivity(Estimate):
    """What `Model.sensitivity` finds."""

    _table_key = "effects"

    step: float
    effects: Table

    def plot(self) -> Svg:
        """The tornado chart."""
        return Svg(self._files["svg"])


class Schedule(Result):
    """What `Model.schedule` finds."""

    _table_key = "policies"

    policies: Table

    def plot(self) -> Svg:
        """Each storage's charge under the best schedule."""
        if "svg" not in self._files:
            raise error("there is one best schedule to draw only if the loads are not random and do not react")
        return Svg(self._files["svg"])


class HeatMap(Simulation):
    """The probability of failure by the month and the hour in which a mission starts."""

    probabilities: list[list[float | None]]

    def plot(self) -> Svg:
        """The picture."""
        return Svg(self._files["svg"])

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each month from 1, and a column for each hour from 0."""
        frame: pandas.DataFrame = load_pandas().DataFrame(self.probabilities, index=MONTHS, dtype=float)
        return frame.rename_axis(index="month", columns="hour")


class Report(Simulation):
    """One page with the answer and its pictures, which shows itself in a notebook."""

    _table_key = "capacities"

    capacities: Table
    failure_by_time: Table

    @property
    def html(self) -> Text:
        """The page. It needs no network and no script."""
        return Text(self._files["html"])

    def save(self, path: Path) -> None:
        """Writes the page to a file."""
        self.html.save(path)

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles from the notebook's.
        style = f"width: 100%; height: {REPORT_HEIGHT_PIXELS}px; border: none"
        return f'<div><iframe title="report" style="{style}" srcdoc="{html.escape(self.html)}"></iframe></div>'


class Trace(Result):
    """A few runs, moment by moment. A row holds the charge at its time, and the powers until the next row."""

    csv: str

    def __str__(self) -> str:
        lines = self.csv.splitlines()
        more = len(lines) - SHOWN_TRACE_LINES
        return "\n".join(lines[:SHOWN_TRACE_LINES] + ([f"... and {more:,} more rows"] if more > 0 else []))

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each moment."""
        frame: pandas.DataFrame = load_pandas().read_csv(io.StringIO(self.csv))
        return frame


class Written(Result):
    """What `import_trace` and `fit` make. `model` is `.watt` text, to which the rest of a model can be added."""

    _table_key = "points"

    model: str
