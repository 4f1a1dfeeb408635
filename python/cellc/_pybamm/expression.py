"""PyBaMM's expression trees as formulas of the language, in pure numbers."""

from __future__ import annotations

import math
from typing import Any

SUM, PRODUCT, POWER, ATOM = range(4)

INFIX = {
    "Addition": ("+", SUM),
    "Subtraction": ("-", SUM),
    "Multiplication": ("*", PRODUCT),
    "Division": ("/", PRODUCT),
}
CALLS = {
    "AbsoluteValue": "abs({})",
    "Arcsinh": "asinh({})",
    "Arctan": "atan({})",
    "Cos": "cos({})",
    "Cosh": "cosh({})",
    "EqualHeaviside": "(1 - step(({}) - ({})))",
    "Exp": "exp({})",
    "Log": "ln({})",
    "Maximum": "max({}, {})",
    "Minimum": "min({}, {})",
    "Negate": "(-({}))",
    "NotEqualHeaviside": "step(({1}) - ({0}))",
    "Sign": "sign({})",
    "Sin": "sin({})",
    "Sinh": "sinh({})",
    "Sqrt": "sqrt({})",
    "Tanh": "tanh({})",
}

# A spline becomes a table of straight pieces that is off by this part of its range, at most.
SPLINE_ERROR = 2e-6
MOST_HALVINGS = 12


class Untranslatable(Exception):
    """Its message completes a sentence that begins with the parameter's name."""


def number(value: float) -> str:
    if not math.isfinite(value):
        raise Untranslatable(f"has the value {value}")
    return repr(float(value))


def formula(node: Any, least: int = SUM) -> str:
    """In brackets, if it binds less tightly than `least`. Its arguments are PyBaMM's input parameters."""
    text, binding = _written(node)
    return text if binding >= least else f"({text})"


def _written(node: Any) -> tuple[str, int]:
    kind = type(node).__name__
    if kind == "InputParameter":
        return node.name, ATOM
    if kind == "Constant" or (node.is_constant() and node.size == 1):
        value = value_of(node)
        return number(value), SUM if math.copysign(1, value) < 0 else ATOM
    if kind in INFIX:
        sign, binding = INFIX[kind]
        return f"{formula(node.left, binding)} {sign} {formula(node.right, binding + 1)}", binding
    if kind == "Power":
        return f"{formula(node.left, ATOM)}^{formula(node.right, ATOM)}", POWER
    if kind in CALLS:
        return CALLS[kind].format(*map(formula, node.children)), ATOM
    if kind == "Interpolant" and len(node.children) == 1:
        return _table(node), ATOM
    what = "a table in several variables" if kind == "Interpolant" else f"PyBaMM's {kind}"
    raise Untranslatable(f"uses {what}, which the language lacks")


def value_of(node: Any, **inputs: float) -> float:
    import numpy as np

    return float(np.ravel(node.evaluate(inputs=inputs))[0])


def _table(node: Any) -> str:
    import numpy as np

    points, values = np.ravel(node.x[0]), np.ravel(node.y)
    for _ in range(0 if node.interpolator == "linear" else MOST_HALVINGS):
        # Two places in each piece, since a cubic may cross the chord at its middle.
        thirds = [points[:-1] + part * np.diff(points) for part in (1 / 3, 2 / 3)]
        gaps = [np.abs(np.ravel(node.function(x)) - np.interp(x, points, values)) for x in thirds]
        is_coarse = np.maximum(*gaps) > 0.8 * SPLINE_ERROR * np.ptp(values)
        if not is_coarse.any():
            break
        points = np.union1d(points, (points[:-1] + np.diff(points) / 2)[is_coarse])
        values = np.ravel(node.function(points))

    def listing(numbers: Any) -> str:
        lines = (", ".join(map(number, numbers[i : i + 5])) for i in range(0, len(numbers), 5))
        return "[" + ",\n    ".join(lines) + "]"

    return f"table({formula(node.children[0])},\n    {listing(points)},\n    {listing(values)})"
