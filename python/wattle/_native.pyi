from typing import TypeAlias, TypedDict, final, type_check_only

from ._calls import Caller
from ._series import PackedSeries

__all__ = ["VERSION", "Model", "command_line", "probability", "run"]

_Archive: TypeAlias = dict[tuple[str, str], tuple[str, bytes]]

@type_check_only
class Reply(TypedDict):
    json: str
    text: str
    files: dict[str, str]
    messages: str

VERSION: str

@final
class Model:
    def __new__(
        cls,
        name: str,
        text: str | None,
        settings: list[str],
        series: list[tuple[str, PackedSeries]],
        archive: _Archive,
    ) -> Model: ...
    def with_settings(self, settings: list[str]) -> Model: ...
    def messages(self) -> str: ...
    def archive(self) -> _Archive: ...
    def run(self, job: str, flags: dict[str, list[str]], caller: Caller) -> Reply: ...

def run(job: str, flags: dict[str, list[str]], caller: Caller) -> Reply: ...
def probability(name: str, text: str) -> float: ...
def command_line(arguments: list[str]) -> int: ...
