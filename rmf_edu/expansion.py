"""The mean field and its refinement at each step: Theorem 1 and Corollary 1."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import second_order
from .arguments import MAX_MEMORY, ROUND_OFF, Array, require_memory, whole
from .calculus import contract
from .errors import ModelError, shorten, warn
from .model import Model, evaluate, require_model
from .observables import H, Observable


def mean_field(model: Model, steps: int, *, max_memory: float = MAX_MEMORY) -> Array:
    """The path μ_{t+1} = Φ(μ_t) from the model's start. Row t is time t.

    >>> mean_field(rmf.examples.two_state(), 1)
    array([[0.7  , 0.3  ],
           [0.706, 0.294]])
    """
    require_model(model)
    steps = whole(steps, "steps")
    size = 32 * (steps + 1) * (len(model.states) + len(model._kernel.moves))
    require_memory(size, max_memory, f"A path of {steps} steps", "Take fewer steps, use steady_state")

    mu = _quick_path(model, steps)
    if mu is None:  # go again with every check at every step
        mu = np.tile(model.initial, (steps + 1, 1))
        for t in range(steps):
            try:
                mu[t + 1] = evaluate(model, mu[t]).phi
            except ModelError as error:
                raise ModelError(f"At step {t} of the mean field: {error}") from None
    return mu


def _quick_path(model: Model, steps: int) -> Array | None:
    """The path in plain floats, checked afterwards in one go. None if anything on it is amiss."""
    phi, values, m = model._kernel.phi.on_floats, model._values, list(model._initial)
    try:
        later = itertools.chain.from_iterable(m := phi(m, values) for _ in range(steps))
        mu = np.fromiter(itertools.chain(model._initial, later), float).reshape(steps + 1, -1)
        if not mu.min() >= -ROUND_OFF:
            return None
        mu = np.maximum(mu, 0)
        _ = evaluate(model, mu[:-1]).moves
    except (ArithmeticError, ValueError, TypeError):
        return None
    return mu


@np.errstate(over="ignore", invalid="ignore")  # Expansion reports an overflow, in plainer words
def refine(model: Model, steps: int, order: int = 1, *, max_memory: float = MAX_MEMORY) -> "Expansion":
    """The refined mean field (Theorem 1). From V_0 = 0 and W_0 = 0, with A, B and Γ taken at μ_t,

        V_{t+1} = A V_t + ½ B·W_t        W_{t+1} = Γ + A W_t Aᵀ.

    Neither depends on N. With `order=2`, the result has the 1/N² terms too.

    >>> refine(rmf.examples.seir(), 1000).mean(N=10)[-1].round(3)
    array([0.189, 0.116, 0.232, 0.464])
    """
    require_model(model)
    steps, order, n = whole(steps, "steps"), whole(order, "order", 1, 2), len(model.states)
    work = f"Refining {n} states for {steps} steps"
    require_memory(40 * (steps + 1) * n * (n + 4), max_memory, work, "Take fewer steps, use steady_state")
    if order == 2:
        second_order.require_room(n, steps + 1, max_memory)

    mu = mean_field(model, steps, max_memory=max_memory)
    path = evaluate(model, mu[:-1], is_path=True, max_memory=max_memory)
    A, B, Gamma = list(path.A), path.derivative(2), path.Gamma  # for all steps at once

    # W does not depend on V, so it goes first. On small matrices, .dot is twice as quick as @.
    V, W = np.zeros((steps + 1, n)), np.zeros((steps + 1, n, n))
    for t in range(steps):
        W[t + 1] = Gamma[t] + A[t].dot(W[t]).dot(A[t].T)
    half_BW = 0.5 * contract(B, W[:-1])
    for t in range(steps):
        V[t + 1] = A[t].dot(V[t]) + half_BW[t]

    second = second_order.along_path(path, V, W) if order == 2 else None
    return Expansion(model, mu, V, W, second, max_memory)


@dataclass(frozen=True, eq=False, repr=False)
class Expansion:
    """The terms of E[M] ≈ μ + V/N + V2/N² and E[(M − μ)⊗²] ≈ W/N + W2/N², which serve for every N.

    >>> refine(rmf.examples.two_state(), 2).V[2]
    array([-0.102312,  0.102312])
    """

    model: Model
    mu: Array
    V: Array
    W: Array
    _second: second_order.Terms | None = None
    _max_memory: float = MAX_MEMORY

    def __post_init__(self) -> None:
        for term in (self.V, self.W, *(self._second or ())):
            if not np.isfinite(term).all():
                raise ModelError(
                    f"The correction overflows at step {np.argwhere(~np.isfinite(term))[0, 0]}: the mean "
                    "field is unstable, so errors grow without bound. Take fewer steps, or use simulate."
                )

    @property
    def order(self) -> int:
        """The highest power of 1/N.

        >>> refine(rmf.examples.two_state(), 3).order
        1
        """
        return 1 if self._second is None else 2

    @property
    def V2(self) -> Array:
        """The coefficient of 1/N² in E[M].

        >>> refine(rmf.examples.two_state(), 3, order=2).V2[3].round(5)
        array([ 0.01442, -0.01442])
        """
        return self._require_second().V2

    @property
    def W2(self) -> Array:
        """The coefficient of 1/N² in E[(M − μ)⊗²].

        >>> refine(rmf.examples.two_state(), 3, order=2).W2.shape
        (4, 2, 2)
        """
        return self._require_second().W2

    def _require_second(self) -> second_order.Terms:
        if self._second is None:
            raise AttributeError("V2 and W2 are computed only with order=2.")
        return self._second

    def mean(self, N: int) -> Array:
        """E[M] ≈ μ + V/N, plus V2/N² at order 2. It is not clipped to [0, 1].

        >>> refine(rmf.examples.two_state(), 2).mean(N=10)[2]
        array([0.6907072, 0.3092928])
        """
        N = whole(N, "N", least=1)
        mean = self.mu + self.V / N + (self.V2 / N**2 if self._second else 0)
        for *t, i in np.argwhere((mean < -ROUND_OFF) | (mean > 1 + ROUND_OFF))[:1]:
            warn(
                f"The refined mean of state {self.model.states[i]} leaves [0, 1]"
                f"{f' at step {t[0]}' if t else ''}: it is {mean[*t, i]:.3g}. N = {N} is too small for the "
                "expansion there; check with exact or simulate."
            )
        return mean

    def covariance(self, N: int) -> Array:
        """cov M ≈ W/N, plus (W2 − V Vᵀ)/N² at order 2.

        >>> print(refine(rmf.examples.two_state(), 1).covariance(N=10)[1, 0])
        [ 0.017052 -0.017052]
        """
        N = whole(N, "N", least=1)
        if self._second is None:
            return self.W / N
        covariance = self.W / N + (self.W2 - self.V[..., :, None] * self.V[..., None, :]) / N**2
        if np.diagonal(covariance, axis1=-2, axis2=-1).min() < -ROUND_OFF:
            warn(f"A variance is negative at order 2: N = {N} is too small for the expansion.")
        return covariance

    def expect(self, h: H, N: int) -> Any:
        """E[h(M)] ≈ h(μ) + (Dh V + ½ D²h·W)/N, plus the 1/N² term at order 2.

        >>> response_time = "(m_c + m_d)/(lam*m_e)"
        >>> print(refine(rmf.examples.wsn(), 400).expect(response_time, N=15)[-1].round(3))
        31.796
        """
        N = whole(N, "N", least=1)
        observable = Observable(self.model, h)
        terms = [c / N**k for k, c in enumerate(coefficients(self, observable))]
        return observable.result(np.sum(terms, axis=0))

    def __repr__(self) -> str:
        return f"<Expansion of order {self.order}: {len(self.model.states)} states, {len(self.mu) - 1} steps>"


def coefficients(expansion: Expansion, h: Observable) -> list[Array]:
    """The coefficients of 1, 1/N and (at order 2) 1/N² in E[h(M)]."""
    mu, V, W = expansion.mu, expansion.V, expansion.W
    at = evaluate(expansion.model, mu, is_path=mu.ndim == 2, max_memory=expansion._max_memory)
    value = h.functions(mu, at.values)
    for *point, k in np.argwhere(~np.isfinite(value))[:1]:
        raise ModelError(
            f"The observable {shorten(h.labels[k])} is infinite or undefined on the mean field "
            f"{at.place(point)}. Change the observable, or start elsewhere."
        )
    Dh, D2h = at.derivative(1, h.functions), at.derivative(2, h.functions)
    terms = [value, contract(Dh, V) + 0.5 * contract(D2h, W)]
    if second := expansion._second:
        rest = second_order.beyond_linear(at, h.functions, W, second.W2, second.C)
        terms.append(contract(Dh, second.V2) + rest)
    return terms
