"""Numbers from whatever stands for them, with a refusal that names the argument."""

from __future__ import annotations

import operator
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from ._errors import InputError

if TYPE_CHECKING:
    from ._solution import Array


def numbers(given: Any, name: str, *, are_seconds: bool = False) -> Array:
    """NumPy alone would drop a mask, an imaginary part, or the unit of a duration."""
    import numpy as np

    if np.ma.is_masked(given):
        raise InputError(f"`{name}` has masked values; fill them in or leave them out")
    try:
        array = np.asarray(given)
        if array.dtype == object and any(isinstance(it, (timedelta, np.timedelta64)) for it in array.flat):
            if not all(isinstance(it, (timedelta, np.timedelta64)) for it in array.flat):
                raise TypeError("only some are durations")
            array = array.astype("m8[ns]")
        if array.dtype.kind == "m" and are_seconds:
            return np.asarray(array / np.timedelta64(1, "s"), dtype=float)
        if array.dtype.kind in "mMc":
            raise TypeError(f"these are {array.dtype}")
        return array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` needs plain numbers, in rows of one length ({error})") from None


def number(given: Any, name: str, *, is_seconds: bool = False) -> float:
    if isinstance(given, (float, int)):
        return float(given)
    if given is None or isinstance(given, str) or (array := numbers(given, name, are_seconds=is_seconds)).ndim:
        raise InputError(f"`{name}` is one number, not {given!r}")
    return float(array)


def seconds(given: Any, name: str) -> float | None:
    return None if given is None else number(given, name, is_seconds=True)


def whole(given: Any, name: str, least: int = 0) -> int:
    if not hasattr(given, "__index__") or not least <= operator.index(given) < 2**64:
        raise InputError(f"`{name}` is a whole number from {least}, not {given!r}")
    return operator.index(given)
