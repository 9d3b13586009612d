"""Checks on the numbers that users pass, and on the memory that a call would need."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import TooLargeError, shorten

Array = NDArray[Any]

MAX_MEMORY = 2**30  # bytes; a Binder session has twice this
ROUND_OFF = 1e-12  # how far a probability may stray from [0, 1]


def real(value: Any) -> float | None:
    """A finite real number of any numeric type as a float; None for anything else."""
    if isinstance(value, str | bytes | bool | np.bool_ | complex | np.complexfloating):
        return None
    try:
        number = float(value) if getattr(value, "ndim", 0) == 0 else math.nan
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def whole(value: Any, name: str, least: int = 0, most: int = 10**15) -> int:
    """`value` as an int. 10.0 and 1e5 pass; 10.5 does not. Up to 10¹⁵, a float holds every count exactly."""
    number = real(value)
    if number is None or not number.is_integer() or not least <= number <= most:
        raise ValueError(
            f"{name} must be a whole number from {least} to {most:g}, not {shorten(repr(value))}."
        )
    return int(number)


def require_memory(size: float, max_memory: float, work: str, alternative: str) -> None:
    """Refuse `work` if its `size` in bytes is over the limit."""
    limit = max_memory if max_memory == math.inf else real(max_memory)
    if limit is None or limit <= 0:
        raise ValueError(f"max_memory must be a positive number of bytes, not {max_memory!r}.")
    if size > limit:
        raise TooLargeError(
            f"{work} would need about {min(size, 1e300) / 2**30:.3g} GiB, and the limit is "
            f"{limit / 2**30:.3g} GiB. {alternative}, or raise max_memory (in bytes)."
        )
