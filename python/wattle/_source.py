"""What a model is made from, which is all that a pickle of it holds."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._calls import as_text, is_numpy_time
from ._messages import error
from ._series import PackedSeries, packed

MODEL_ENDINGS = (".watt", ".yaml", ".yml", ".json")


@dataclass(frozen=True)
class Source:
    name: str
    # None if it is the file of that name.
    text: str | None
    settings: list[str]
    series: list[tuple[str, PackedSeries]]
    # The files that have been read. Empty until the model is pickled.
    archive: dict[tuple[str, str], tuple[str, bytes]] = field(default_factory=dict)

    def load(self) -> _native.Model:
        return _native.Model(self.name, self.text, self.settings, self.series, self.archive)


def text_of(model: object) -> str:
    """The text of a model that is given as text, or as a dictionary in the YAML form."""
    if isinstance(model, Mapping):
        return json.dumps(model, indent=2, default=as_json)
    is_path = not isinstance(model, str) or ("\n" not in model and model.endswith(MODEL_ENDINGS))
    if is_path:
        raise error("a model is its text or a dictionary; for a file, call `Model.load(path)`")
    return str(model)


def as_json(value: Any) -> Any:
    """What stands in JSON for a value of numpy, a time or a mapping."""
    if is_numpy_time(value):
        return as_text(value, "the model")
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):
        return list(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else as_text(value, "the model")


def packed_series(series: Mapping[str, Any] | None) -> list[tuple[str, PackedSeries]]:
    """Each of a dictionary's series, or each column of a DataFrame."""
    if series is None:
        return []
    return [(str(name), packed(str(name), one)) for name, one in series.items()]
