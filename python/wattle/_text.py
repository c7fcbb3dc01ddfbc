"""Texts that are files: emitted models, tables and pictures."""

import base64
import os
import uuid
from typing import Protocol

from ._calls import Path
from ._messages import error


class Printer(Protocol):
    """What IPython hands to `_repr_pretty_`."""

    def text(self, text: str, /) -> None: ...


class Text(str):
    """The content of a file. It is a string."""

    def save(self, path: Path) -> None:
        """Writes it to a file in one step, so that a failure leaves the old file whole."""
        target = os.path.realpath(path)
        draft = os.path.join(os.path.dirname(target), f".wattle{uuid.uuid4().hex}")
        try:
            os.makedirs(os.path.dirname(target), exist_ok=True)
            with open(draft, "x", encoding="utf-8", newline="") as file:
                file.write(self)
            os.replace(draft, target)
        except OSError as cause:
            raise error(f"cannot write {os.fspath(path)}: {cause.strerror}") from cause
        finally:
            if os.path.exists(draft):
                os.remove(draft)

    def _repr_pretty_(self, printer: Printer, _is_cycle: bool) -> None:
        printer.text(self)


class Svg(Text):
    """A picture, which shows itself in a notebook."""

    def _repr_svg_(self) -> str:
        return str(self)

    def _repr_pretty_(self, printer: Printer, _is_cycle: bool) -> None:
        printer.text(f"<an SVG picture of {len(self):,} characters>")

    def as_html(self) -> str:
        """An image element. Unlike an inline picture, it keeps its styles to itself."""
        encoded = base64.b64encode(self.encode()).decode()
        return f'<img src="data:image/svg+xml;base64,{encoded}" alt="plot" style="max-width: 100%">'
