"""K, Φ, A, B and Γ as numbers, at one point or along a whole path, with the checks that they are valid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from .arguments import MAX_MEMORY, ROUND_OFF, Array, require_memory
from .calculus import Functions, SparseTensor
from .errors import ModelError, shorten
from .kernel import Kernel


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """A model at the points `m[..., :]`; see `Model.at`. Each array is computed when first asked for."""

    kernel: Kernel
    values: Sequence[float]
    m: Array
    is_path: bool = False  # if so, a message can name the step
    max_memory: float = MAX_MEMORY

    @cached_property
    def moves(self) -> Array:
        """The probability of each transition, checked."""
        kernel = self.kernel
        p = kernel.probabilities(self.m, self.values)
        if not (p.min(initial=0) >= 0 and p.max(initial=0) <= 1):  # NaN fails too
            wrong = ~((p >= -ROUND_OFF) & (p <= 1 + ROUND_OFF))
            for *point, e in np.argwhere(wrong & (self.m[..., kernel.source] > 0))[:1]:
                i, j, value = kernel.source[e], kernel.target[e], p[*point, e]
                raise ModelError(
                    f"The probability of {kernel.arrow(i, j)}, {shorten(kernel.moves[i, j])}, is "
                    f"{'undefined' if np.isnan(value) else f'{value:.13g}'} {self.place(point)}. It must lie "
                    "in [0, 1]."
                    + (" If it is a rate r, use 1 - exp(-r), or a shorter step." * bool(value > 1))
                )
            p = np.where(wrong, 0, p.clip(0, 1))  # what is still wrong is in an empty state: nobody moves

        for i, exits in enumerate(kernel.exits):
            if len(exits) > 1 and (total := p[..., exits].sum(axis=-1)).max(initial=0) > 1:
                self._check_row(i, total, total > 1 + ROUND_OFF, "leaving", "at most 1: use a shorter step")
                p[..., exits] /= np.maximum(total, 1)[..., None]
        if kernel.row_sums:
            totals = kernel.functions(kernel.row_sums.values())(self.m, self.values)
            for i, total in zip(kernel.row_sums, np.moveaxis(totals, -1, 0), strict=True):
                self._check_row(i, total, ~(abs(total - 1) <= ROUND_OFF), "in the row of", "1")
        return p

    def _check_row(self, i: int, total: Array, wrong: Array, which: str, rule: str) -> None:
        for point in np.argwhere(wrong & (self.m[..., i] > 0))[:1]:
            arrows = ", ".join(self.kernel.arrow(i, j) for j in self.kernel.target[self.kernel.exits[i]])
            raise ModelError(
                f"The probabilities {which} state {self.kernel.names[i]} ({shorten(arrows)}) sum to "
                f"{total[*point]:.13g} {self.place(point)}. The sum must be {rule}."
            )

    @cached_property
    def K(self) -> Array:
        n = self.kernel.n
        K = np.zeros((*self.m.shape, n))
        K[..., self.kernel.source, self.kernel.target] = self.moves
        K[..., range(n), range(n)] = np.maximum(1 - K @ np.ones(n), 0)
        return K

    @cached_property
    def phi(self) -> Array:
        """Φ(m) = m K(m)."""
        return (self.m[..., None, :] @ self.K)[..., 0, :]

    @cached_property
    def Gamma(self) -> Array:
        """Γ = diag(Φ) − Kᵀ diag(m) K."""
        n = self.kernel.n
        Gamma = self.K.swapaxes(-1, -2) @ (-self.m[..., None] * self.K)
        Gamma[..., range(n), range(n)] += self.phi
        return Gamma

    @cached_property
    def A(self) -> Array:
        return self.derivative(1).dense()

    @cached_property
    def B(self) -> Array:
        size = 8 * self.m.size * self.kernel.n**2
        require_memory(size, self.max_memory, "B as a dense array", "Use the sparse model.B")
        return self.derivative(2).dense()

    def derivative(self, order: int, of: Functions | None = None) -> SparseTensor:
        """A derivative of Φ, or of other formulas, checked to be finite."""

        def at(m: Array) -> SparseTensor:
            return (of or self.kernel.phi).derivative(order, m, self.values, self.max_memory)

        tensor = at(self.m)
        if not np.isfinite(tensor.values).all():
            # min(1, c/m) is flat near m = 0, but gives 0 × ∞ there. Take the limit, if two approaches agree.
            lean = np.linspace(1, 2, self.kernel.n)
            near, nearer = at(self.m + 1e-20 * lean), at(self.m + 1e-30 / lean)
            if np.isfinite(nearer.values).all() and np.array_equal(near.index, nearer.index):
                tensor = nearer if np.allclose(near.values, nearer.values, 1e-9, 1e-12) else tensor
        if not np.isfinite(tensor.values).all():
            *point, entry = np.argwhere(~np.isfinite(tensor.values))[0]
            culprit = shorten(of.formulas[tensor.index[entry, 0]]) if of else self._culprit(order, point)
            raise ModelError(
                f"A derivative of order {order} of {culprit} is infinite, undefined or too large "
                f"{self.place(point)}. "
                "The expansion needs smooth formulas there: start elsewhere, smooth the formula, or use "
                "exact or simulate, which need no derivatives."
            )
        return tensor

    def _culprit(self, order: int, point: Sequence[int]) -> str:
        """The transition that makes a derivative of Φ fail."""
        for (i, j), formula in self.kernel.moves.items():
            flow = self.kernel.functions([sp.Mul(self.kernel.fractions[i], formula)])
            if not np.isfinite(flow.derivative(order, self.m[*point], self.values).values).all():
                return f"{shorten(formula)} (the transition {self.kernel.arrow(i, j)})"
        return "Φ"

    def place(self, point: Iterable[int]) -> str:
        index = tuple(point)
        step = f"at step {index[0]}, " if self.is_path else ""
        return f"{step}where {self.kernel.describe(self.m[index])}"
