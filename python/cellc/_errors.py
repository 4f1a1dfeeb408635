"""What cellc raises and warns with."""

from __future__ import annotations

import os
import re
import sys
import warnings
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._solution import Solution

FOLDER = "cellc-tables-"
"""How the name of a folder with the files of data frames begins."""


def without_folder(message: str) -> str:
    """Leaves a data frame its bare name, and keeps the marks beneath a quoted line in their places."""
    if FOLDER not in message:
        return message
    import tempfile

    folder = re.compile(re.escape(os.path.join(tempfile.gettempdir(), FOLDER)) + r"\w+[/\\]\w+[/\\]")
    lines, cut = [], None
    for line in message.split("\n"):
        if not re.match(r" +\|", line):
            cut = folder.search(line) if re.match(r" *\d+ \|", line) else None
        elif cut:
            line = line[: cut.start()] + line[cut.end() :]
        lines.append(folder.sub("", line))
    return "\n".join(lines)


class Error(Exception):
    """Its message names the cause and the place, as the command line's does."""

    def __init__(self, message: str = "") -> None:
        super().__init__(without_folder(message))


class InputError(Error, ValueError):
    """A model, a parameter, a step or a file was refused, and nothing was solved."""


class SolveError(Error, RuntimeError):
    """A solve began and could not go on."""

    solution: Solution | None = None
    """The rows up to there."""


class CellcWarning(UserWarning):
    """Something that the results do not show, such as a table that was read beyond its end."""


def warn(message: str) -> None:
    """Warns at the first line on the stack that is the user's."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("cellc."):
        frame, level = frame.f_back, level + 1
    warnings.warn(without_folder(message), CellcWarning, stacklevel=level)
