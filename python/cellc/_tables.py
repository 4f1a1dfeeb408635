"""Data frames as files, so that they are read just as a cycler's export is."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime, timedelta, timezone
from typing import TYPE_CHECKING, Any

from ._data import Table, is_path
from ._errors import FOLDER, InputError
from ._numbers import numbers

if TYPE_CHECKING:
    from ._solution import Array

MISSING = {"None", "nan", "NaT", "<NA>", "--"}
NUMBER = re.compile(r"[-+.\d][-+.\de]*")
COMMENT = ("#", "%", "//")


def clock(nanoseconds: int) -> str:
    """The reader takes a clock's time as it is, whatever unit the heading has."""
    seconds, rest = divmod(nanoseconds, 10**9)
    return f"{seconds // 86400}d {seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{rest:09}"


def cells(heading: object, column: Any) -> list[str]:
    """With every digit. A value that is missing or masked is an empty cell."""
    import numpy as np

    def cell(value: Any) -> str:
        text = str(value)
        if text in MISSING:
            return ""
        if isinstance(value, float):
            return text
        if isinstance(value, (timedelta, np.timedelta64)):
            return clock(int(np.timedelta64(value).astype("m8[ns]").astype(int)) + getattr(value, "nanoseconds", 0))
        if isinstance(value, np.datetime64):
            return str(value.astype("M8[ns]"))
        if isinstance(value, datetime):
            return (value.astimezone(timezone.utc) if value.tzinfo else value).isoformat()
        return "'" * text.strip().startswith(COMMENT) + " ".join(text.split())

    if isinstance(column, str) or not np.iterable(column):
        raise InputError(f"the column `{heading}` is a {type(column).__name__}, and needs a value for each row")
    return [cell(it) for it in (np.asarray(column) if hasattr(column, "dims") else column)]


def as_csv(table: Table) -> str:
    """Columns that are only numbered get no header."""
    import csv
    import io

    if not hasattr(table, "items"):
        raise InputError(f"expected a path, a data frame or a dict, not a {type(table).__name__}")
    named = list(table.items())
    headings = [" ".join(map(str, it)) if isinstance(it, tuple) else it for it, _ in named]
    columns = [cells(*it) for it in named]
    if len({len(column) for column in columns}) > 1:
        raise InputError("the columns of the table differ in length")
    has_header = any(isinstance(it, str) for it in headings)
    if has_header and all(NUMBER.fullmatch(str(it)) for it in headings):
        raise InputError("the table's headings are numbers; read a file that has no header with `header=None`")
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([headings] * has_header + list(zip(*columns, strict=True)))
    return text.getvalue()


def with_index(table: Table) -> Table:
    """An index that has a name, or that holds times, is a last column."""
    frame = table.to_frame() if hasattr(table, "to_frame") else table
    index = getattr(frame, "index", None)
    name = index is not None and (index.name or (index.dtype.kind in "mM" and "Timestamp"))
    if name and name not in frame:
        frame = frame.copy(deep=False)
        frame.insert(frame.shape[1], name, index)
    return frame


class Tables(ExitStack):
    """Holds the files of one call. Their folder is made when it is needed, and no message shows it."""

    folder: str | None = None

    def file(self, table: Table, name: str) -> str:
        import tempfile

        text = as_csv(with_index(table))
        self.folder = self.folder or self.enter_context(tempfile.TemporaryDirectory(prefix=FOLDER))
        path = os.path.join(tempfile.mkdtemp(dir=self.folder), name)
        with open(path, "w", encoding="utf-8") as file:
            file.write(text)
        return path

    def source(
        self, table: Table, name: str, layouts: Sequence[tuple[str, ...]], columns: str
    ) -> str | list[tuple[str, Array]]:
        """A path, or for a bare array whose `columns` are not named, those of the layout of their count."""
        if is_path(table):
            return str(os.fspath(table))
        if hasattr(table, "items"):
            return self.file(table, name)
        array = numbers(table, name)
        if columns and array.ndim == 2:
            return self.file(dict(enumerate(array.T)), name)
        headings = next((it for it in layouts if array.shape[1:] == (len(it),)), None)
        if headings is None:
            wanted = "; or ".join(", ".join(layout) for layout in layouts)
            raise InputError(f"an array needs the columns {wanted}, but has the shape {array.shape}")
        return list(zip(headings, array.T, strict=True))
