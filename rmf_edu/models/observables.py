"""Observables: functions h(m), given as one formula or as a list of them."""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from ..formulas import NEGLIGIBLE, SIZE, TIME, Formula, SparseTensor, functions
from ..reading import places, refuse_bare_labels
from ..support import Array, ModelError, first_place, listing, one_warning, shorten, warn
from .evaluation import Evaluation
from .model import Model
from .slips import warn_of_hidden_counts

H: TypeAlias = "Formula | Sequence[Formula]"


class Observable:
    """h for one model. Inside the library it always has a last axis of components."""

    def __init__(self, model: Model, h: H) -> None:
        self.model = model
        is_label = isinstance(h, tuple) and str(h) in model._dynamics.names
        is_sequence = isinstance(h, list | tuple | sp.MatrixBase) or getattr(h, "ndim", 0) > 0
        self.is_vector = is_sequence and not is_label
        self.given: list[Any] = list(h) if self.is_vector else [h]  # type: ignore[arg-type]
        self.formulas = [self._read(each) for each in self.given]
        if not self.formulas:
            raise ModelError("The observable h is an empty list. Give at least one formula.")
        self.labels = [str(f) for f in self.given]
        self.compiled = model._dynamics.compiled(self.formulas)

    def _read(self, h: Any) -> sp.Expr:
        """A label that is no name, such as 18-64 or 1, stands for its state when it is the whole of h."""
        dynamics, text = self.model._dynamics, "" if isinstance(h, sp.Basic) else str(h)
        if not text.strip().isidentifier():
            for prefix in ("m_", ""):
                (i,) = places([prefix + name for name in dynamics.names], [text])
                h = h if i is None else f"{prefix}`{dynamics.names[i]}`"
        refuse_bare_labels(dynamics.names, [h])
        return dynamics.vocabulary.read(h, "the observable")

    def name(self, k: int) -> str:
        return shorten(self.labels[k])

    def unchecked(self, at: Evaluation) -> Array:
        return at.values(self.compiled, NEGLIGIBLE)

    def values(self, at: Evaluation) -> Array:
        """h at points that the population can reach. It may be infinite, but not undefined."""
        values = self.unchecked(at)
        if np.isnan(values).any():
            *point, k = first_place(np.isnan(values))
            raise ModelError(
                f"The observable {self.name(k)} is undefined (0/0, say) {at.place(point)}, "
                "which the population can reach. Give it a value there, as in 'x/y if y > 0 else 0'."
            )
        return values

    def finite_values(self, at: Evaluation) -> Array:
        """h on the mean field."""
        values = self.unchecked(at)
        if not np.isfinite(values).all():
            *point, k = first_place(~np.isfinite(values))
            raise ModelError(
                f"The observable {self.name(k)} is infinite or undefined on the mean field "
                f"{at.place(point)}. Change the observable, or start elsewhere."
            )
        return values

    def derivative(self, at: Evaluation, order: int) -> SparseTensor:
        return at.checked_derivative(order, self.compiled, self.name)

    def changes_with_time(self) -> bool:
        return any(symbol in self.model._dynamics.changing for symbol in self.compiled.symbols)

    def columns(self) -> Array:
        """The columns that matter to h: the states, and the variables that act on them or on h."""
        dynamics = self.model._dynamics
        used, waiting = set(dynamics.fractions), dict(zip(dynamics.variables, dynamics.G, strict=True))
        formulas = [*dynamics.moves.values(), *self.formulas]
        while formulas and dynamics.variables:
            used |= sp.Tuple(*formulas).free_symbols
            formulas = [waiting.pop(z) for z in used & waiting.keys()]
        return np.array([x in used for x in dynamics.coordinates])

    def uses_variables(self) -> list[bool]:
        return [formula.has(*self.model._dynamics.variables) for formula in self.formulas]

    def require_no_time(self) -> None:
        if self.changes_with_time():
            raise ModelError(f"A steady state has no time, but {listing(self.labels, 3)} depends on it.")

    def require_no_event(self) -> None:
        for k, label in enumerate(self.labels):
            if self.compiled.is_flat(k):
                raise ModelError(
                    f"{shorten(label)} is an event, or changes only in jumps, and the expansion cannot see "
                    f"those. For its probability, use the expect of {self.model._dynamics.truths}. "
                    "For an interval, use quantile on a smooth observable."
                )

    @one_warning()
    def warn_of_unmeant_names(self, is_event: bool = False) -> None:
        """A state's label reads as a number or a parameter in "2 == N" or "R >= 10", so neither varies."""
        dynamics, varying = self.model._dynamics, {*self.model._dynamics.coordinates, TIME}
        for label, formula in zip(self.labels, self.formulas, strict=True):
            compares = re.search("[<>=]", label)
            hidden = [
                x for x in dynamics.names if x in self.model.parameters or (compares and x[0].isdigit())
            ]
            named = [hidden[i] for i in places(hidden, re.findall(r"`.*?`|[\w.]+", label)) if i is not None]
            parts = [formula, *formula.atoms(functions.comparison)] if named else [formula] * is_event
            if any(varying.isdisjoint(part.free_symbols) for part in parts):
                state = (named or dynamics.names)[0]
                warn(
                    f"'{shorten(label)}', or a part of it, names no state, so the population makes no "
                    f"difference to it. For the count in state {state}, write `{state}` in backquotes."
                )
        warn_of_hidden_counts(dynamics, self.formulas)

    def with_whole_counts(self, values: Array) -> Array:
        """Values with whole counts: N × m_I for 29 in 100 is 28.999999999999996 in floats."""
        if SIZE not in self.compiled.symbols:
            return values
        return np.where(np.isclose(values, values.round(), rtol=1e-14, atol=1e-11), values.round(), values)

    def result(self, values: Array) -> Any:
        """An expectation as the user expects it, with a warning if it is infinite."""
        self.warn_of_unmeant_names()
        if np.isnan(values).any():
            label = self.name(first_place(np.isnan(values))[-1])
            raise ModelError(f"{label} reaches both +∞ and −∞, so it has no mean. Cap it with min and max.")
        if np.isinf(values).any():
            place = first_place(np.isinf(values))
            label = self.name(place[-1])
            cap = f"min({label}, 100)" if values[place] > 0 else f"max({label}, -100)"
            warn(
                f"{label} is infinite at a point that has positive probability, so its expectation is "
                f"infinite. Use a cap, such as {cap}."
            )
        return self.shaped(values)

    def shaped(self, values: Array) -> Any:
        """Without the last axis, if h was one formula."""
        return values if self.is_vector else values[..., 0][()]

    def places_among(self, given: list[Any]) -> list[int | None]:
        """Where each of h's formulas is among others. Old pickles have numbers with fewer digits."""
        others = [self._read(each) for each in given]
        place = {_to_12_digits(f): k for k, f in enumerate(others)} | {f: k for k, f in enumerate(others)}
        return [place.get(f, place.get(_to_12_digits(f))) for f in self.formulas]


def _to_12_digits(formula: sp.Expr) -> sp.Expr:
    return formula.xreplace({x: sp.Float(x, 12) for x in formula.atoms(sp.Number) if not x.is_Integer})
