"""Tables for a notebook. All that goes into them is escaped."""

from collections.abc import Iterable, Sequence
from html import escape

MOST_ROWS = 12


def table(title: str, headings: Sequence[str], rows: Sequence[Iterable[object]], most: int = MOST_ROWS) -> str:
    """With only the first and the last few of many rows."""

    def line(tag: str, cells: Iterable[object]) -> str:
        texts = (f"{cell:.6g}" if isinstance(cell, float) else "" if cell is None else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    shown = rows if len(rows) <= most else [*rows[: most // 2], ["..."], *rows[-(most // 2) :]]
    body = "".join(line("td", row) for row in shown)
    return f"<table><caption>{escape(title)}</caption>{line('th', headings)}{body}</table>"


def folded(summary: str, content: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{content}</details>"
