"""Whether an argument cancels out of an expression, whatever its steps, peaks and tables do."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from typing import Any

from .expression import value_of

ARITHMETIC: dict[str, Any] = {
    "Addition": operator.add,
    "Subtraction": operator.sub,
    "Multiplication": operator.mul,
    "Division": operator.truediv,
    "Negate": operator.neg,
    "Power": operator.pow,
    "Sqrt": lambda it: it**0.5,
}
SAMPLES = 4096
ANY_SIZE = (1e-20, 1e20)


def inputs(node: Any) -> set[str]:
    return {it.name for it in node.pre_order() if type(it).__name__ == "InputParameter"}


def cancels(node: Any, name: str, ranges: Mapping[str, tuple[float, float]]) -> bool:
    """Samples can miss a narrow feature. So each part that is no arithmetic counts as a variable that may have any
    value, and the argument cancels only if neither it nor any such part that holds it makes a difference.
    """
    import numpy as np

    random = np.random.default_rng(0)
    drawn: dict[tuple[int, bool], Any] = {}

    def value(part: Any, is_moved: bool) -> Any:
        kind, held = type(part).__name__, inputs(part)
        if not held:
            return np.float64(value_of(part))
        if kind in ARITHMETIC and not (kind == "Power" and inputs(part.right)):
            return ARITHMETIC[kind](*(value(it, is_moved) for it in part.children))
        low, high = ranges[part.name] if kind == "InputParameter" else ANY_SIZE
        return drawn.setdefault((part.id, is_moved and name in held), low * (high / low) ** random.random(SAMPLES))

    with np.errstate(all="ignore"):
        return bool(np.allclose(value(node, False), value(node, True), rtol=1e-11, atol=0))
