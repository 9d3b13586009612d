"""The refined mean field in the long run: Theorem 2."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from . import second_order
from .arguments import MAX_MEMORY, whole
from .attractor import INSTEAD, attractor, warn_of_others
from .calculus import contract
from .errors import NoSteadyStateError
from .expansion import Expansion
from .model import Model, evaluate
from .stability import Search


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SteadyState(Expansion):
    """An `Expansion` with no time axis. Disturbances shrink like ρᵗ, where ρ is the `spectral_radius`.

    >>> round(steady_state(rmf.examples.seir()).spectral_radius, 6)
    0.982815
    """

    spectral_radius: float

    def __repr__(self) -> str:
        return f"<SteadyState of order {self.order}, spectral radius {self.spectral_radius:.6f}>"


def steady_state(model: Model, order: int = 1, *, max_memory: float = MAX_MEMORY) -> SteadyState:
    """The limits of μ_t, V_t and W_t (Theorem 2). With A, B and Γ taken at the fixed point μ = Φ(μ),

        W = A W Aᵀ + Γ        V = ½ (I − A)⁻¹ B·W.

    Both equations are singular, since each class of objects keeps its total, so they are solved in the
    directions that keep those totals. Raises `NoSteadyStateError` unless the mean field tends to an
    exponentially stable point, and warns if a search finds other fixed points.

    >>> steady_state(rmf.examples.seir()).mean(N=10).round(3)
    array([0.189, 0.116, 0.232, 0.464])
    """
    order = whole(order, "order", 1, 2)
    search = Search(model, max_memory)
    if order == 2:
        second_order.require_room(len(model.states), 1, max_memory)
    root = attractor(search)
    if root.stability == "marginal":
        flip = " The eigenvalue is −1, so flip_correction may give a 1/√N term." * any(
            abs(eigenvalue + 1) < 1e-6 for eigenvalue in root.eigenvalues
        )
        raise NoSteadyStateError(
            f"The mean field tends to the {root}. That is not exponentially stable, so the error is not of "
            f"order 1/N.{flip} {INSTEAD}"
        )

    at = evaluate(model, root.point, max_memory=max_memory)
    U = search.space.basis
    A, B, Gamma = search.space.restrict(at.A), at.derivative(2), search.space.restrict(at.Gamma)
    W = U @ (scipy.linalg.solve_discrete_lyapunov(A, Gamma) if U.size else Gamma) @ U.T
    W = (W + W.T) / 2
    V = U @ np.linalg.solve(np.eye(len(A)) - A, U.T @ (0.5 * contract(B, W)))

    second = second_order.at_fixed_point(at, V, W, U) if order == 2 else None
    warn_of_others(search, root)
    return SteadyState(model, root.point, V, W, second, max_memory, spectral_radius=root.spectral_radius)
