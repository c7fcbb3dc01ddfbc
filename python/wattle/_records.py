"""The command's JSON as objects."""

import copy
import html
import importlib
import json
from typing import TYPE_CHECKING, Any

from ._messages import Message, error, messages_from_json
from ._text import Svg

if TYPE_CHECKING:
    import pandas

    from ._native import Reply

# These are keyed by the user's own names, so they stay dictionaries.
NAMED_BY_THE_USER = ("values", "modes")


def load_pandas() -> Any:
    """The module, which is optional."""
    try:
        return importlib.import_module("pandas")
    except ImportError as cause:
        raise error("this needs pandas; install it with `pip install pandas`") from cause


def wrapped(value: Any) -> Any:
    """A JSON value, with records for its objects and tables for its lists of those."""
    if isinstance(value, dict):
        return Record(value)
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return Table(map(Record, value))
    return value


class Record:
    """A JSON object whose keys are attributes. A key that is a keyword, like `class`, may end in `_`."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields

    def __getitem__(self, key: str) -> Any:
        value = self._fields[key]
        return value if key in NAMED_BY_THE_USER else wrapped(value)

    def __contains__(self, key: str) -> bool:
        return key in self._fields

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        key = name.removesuffix("_")
        if key not in self._fields:
            raise AttributeError(f"this has no `{name}`; it has {', '.join(self._fields)}")
        return self[key]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._fields == other._fields

    def __repr__(self) -> str:
        fields = ", ".join(f"{key}={self[key]!r}" for key in self._fields)
        return f"Record({fields})"

    def to_dict(self) -> dict[str, Any]:
        """What the command prints under `--json`."""
        return copy.deepcopy(self._fields)


class Table(list[Record]):
    """A list of records."""

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each record. A nested key is a column like `lowered.change`."""
        frame: pandas.DataFrame = load_pandas().json_normalize([row.to_dict() for row in self])
        return frame


class Result(Record):
    """A job's result. It prints as the command's text, and shows its picture in a notebook."""

    # The key whose list `to_pandas` gives.
    _table_key = ""

    def __init__(self, reply: "Reply") -> None:
        super().__init__(json.loads(reply["json"]))
        self._text = reply["text"].rstrip()
        self._files = reply["files"]
        self.messages: list[Message] = messages_from_json(reply["messages"])
        """The job's warnings and notes. A warning may say not to trust the result."""

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return "\n".join([str(self), *map(str, self.messages)])

    def _repr_html_(self) -> str:
        picture = Svg(self._files["svg"]).as_html() if "svg" in self._files else ""
        return f"<pre>{html.escape(repr(self))}</pre>{picture}"

    def to_pandas(self) -> "pandas.DataFrame":
        """Its table, or else one row with all its figures."""
        if self._table_key in self:
            return Table(self[self._table_key]).to_pandas()
        figures = {key: value for key, value in self._fields.items() if not isinstance(value, list)}
        return Table([Record(figures)]).to_pandas()
