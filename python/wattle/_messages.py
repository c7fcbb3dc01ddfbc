"""Errors, warnings and notes."""

import json
import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


@dataclass(frozen=True)
class Place:
    """Where in a text a message points. Lines and columns count from 1."""

    file: str
    line: int
    column: int


@dataclass(frozen=True)
class Message:
    """An error, a warning or a note. `text` is all of it, as the command prints it."""

    severity: str
    message: str
    help: str | None
    place: Place | None
    text: str

    def __str__(self) -> str:
        return self.text


class Error(Exception):
    """A mistake in a model or an argument, or a job that has no answer. It reads as the command's message."""

    def __init__(self, text: str, messages: Sequence[Message] = ()) -> None:
        super().__init__(text)
        self.messages = list(messages)
        """Each independent mistake, with its place and its remedy."""

    @property
    def places(self) -> list[Place]:
        """The places of the messages that have one."""
        return [message.place for message in self.messages if message.place]


class ModelWarning(UserWarning):
    """There is a result, but it may not be what was meant, or may not be trusted."""


def messages_from_json(text: str) -> list[Message]:
    """Reads the native module's list of messages."""
    return [message_of(fields) for fields in json.loads(text)]


def message_of(fields: dict[str, Any]) -> Message:
    where = fields["place"]
    place = Place(where["file"], where["line"], where["column"]) if where else None
    return Message(fields["severity"], fields["message"], fields["help"], place, fields["text"])


def error_from_json(text: str) -> Error:
    """The exception for the native module's list of messages."""
    messages = messages_from_json(text)
    return Error("\n\n".join(map(str, messages)), messages)


def error(message: str) -> Error:
    """The exception for a mistake that has no place."""
    text = f"error: {message}"
    return Error(text, [Message("error", message, None, None, text)])


def warn(messages: Iterable[Message]) -> None:
    """Issues all but the notes as Python warnings, at the line that called into this package."""
    for message in messages:
        if message.severity != "note":
            text = message.text.removeprefix(f"{message.severity}: ")
            warnings.warn(text, ModelWarning, stacklevel=depth_in_package())


def depth_in_package() -> int:
    depth = 1
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(PACKAGE_FOLDER):
        frame = frame.f_back
        depth += 1
    return depth
