"""What cellc raises and warns with."""

from __future__ import annotations

import sys
import warnings
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._solution import Solution


class Error(Exception):
    """Its message names the cause and the place, as the command line's does."""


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
    warnings.warn(message, CellcWarning, stacklevel=level)
