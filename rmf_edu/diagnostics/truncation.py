"""The error of cutting the series off, which the first term left out, |V2|/N², estimates.

That term costs far more than V, so V screens first: the second order is computed only if the correction
V/N is itself large, and for twice as many steps as that lasts.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..models import Observable, second_order_cost
from ..support import Array, ModelError, TooLargeError, allowed_memory, first_place, memory_limit
from ..theory import Refinement
from .wording import Finding, first_of

# As shares of the range of a fraction, or of an observable:
LARGE_CORRECTION = 0.03
LARGE_ERROR = 0.01
LARGE_VARIANCE = 0.04

# For a second order that nobody asked for, which should take a few seconds at most:
SPARE_MEMORY = 2**27  # bytes
SPARE_FORMULAS = 600  # to derive


def large_error(
    refined: Refinement, N: int, order: int, h: Observable | None, scale: float | Array, thorough: bool
) -> Finding | None:
    """The largest error of E[M] or of E[h(M)], if it is large, and the `first` step at which it is."""
    terms = refined.terms(h, N, order)
    is_unseen = scale < 2e-12  # a variable whose μ, V and W are all 0, as for a sum of (A − B)⁴
    screened = np.flatnonzero(((abs(terms[1]) > LARGE_CORRECTION * scale) | is_unseen).any(axis=-1))
    if (order == 1 and not len(screened)) or (refined.second is None and not thorough):
        return None
    if order == 1:
        refined = refined.until(2 * screened[-1])
    try:
        with _spare_effort(refined):
            size = np.nan_to_num(abs((terms if order == 2 else refined.terms(h, N, 2))[2]), nan=np.inf)
        kind, large, obstacle = "large error", size > LARGE_ERROR * scale, ""
    except (TooLargeError, ModelError) as error:
        size = abs(terms[1])
        kind, large = "large correction", size > LARGE_CORRECTION * scale
        obstacle = "is too much work here" if isinstance(error, TooLargeError) else "lacks a derivative here"
    if not large.any():
        return None
    share = np.where(large, size / np.where(large, scale, 1), 0)
    *t, i = first_place(share == share.max())
    subject = f"E[{h.name(i)}]" if h else f"mean of {refined.name(i)}"
    has_range = not h.uses_variables()[i] if h else i < len(refined.model.states)
    facts = {"size": size[*t, i], "is_past_range": has_range and share[*t, i] >= 1, "obstacle": obstacle}
    return Finding(kind, subject, t, N=N, first=first_place(large)[0] if t else 0, **facts)


def has_own_correction(refined: Refinement, N: int, order: int, h: Observable) -> bool:
    """Whether E[h(M)] needs a check of its own. A linear h is as good as the mean."""
    if h.compiled.is_linear():
        return False
    terms = refined.terms(h, N, order)
    return not (abs(np.sum(terms[1:], axis=0)) <= LARGE_ERROR * abs(terms[0])).all()


def poor_variance(refined: Refinement, N: int, h: Observable | None = None) -> Finding | None:
    """Runs can drift apart on both sides alike, which leaves the mean right and the variance wrong."""
    variance = (refined.spread(N) / refined.scale(N, h)) ** 2
    if variance.max() < LARGE_VARIANCE:
        return None
    try:
        with _spare_effort(refined):
            W2 = refined.second_terms().W2
    except (TooLargeError, ModelError):
        return None
    error = abs(np.diagonal(W2, axis1=-2, axis2=-1) - refined.V**2) / (N * refined.scale(N, h)) ** 2
    return first_of("poor variance", error > np.maximum(variance, LARGE_VARIANCE) / 4, refined.name, N=N)


@contextmanager
def _spare_effort(refined: Refinement) -> Iterator[None]:
    if refined.second is None and second_order_cost(refined.model) > SPARE_FORMULAS:
        raise TooLargeError("The second order has too many formulas.")
    with memory_limit(min(allowed_memory(), SPARE_MEMORY)):
        yield
