"""The refined mean field on one page: the code that notebooks 01 to 06 build.

N objects move at once. The vector m holds the fraction of them in each state, and an object in state i
goes to j with probability K_ij(m). One step from m has the mean Φ(m) and the covariance Γ(m)/N. Then

    E[M] ≈ μ + V/N        cov M ≈ W/N

where μ is the mean field, V is N times its bias, and W is N times the covariance.

In the code, `m` is a list of SymPy symbols. K, Φ, Γ and h are formulas in those symbols, with numbers for
the parameters, and Φ may be a column or a list. They must be smooth: on a threshold, round-off picks the
side. Arrays have time first, and row 0 is the start.

This page trusts its input, and never warns: it will refine a model for which the method fails. For your
own models, use `rmf_edu.Model` and `rmf_edu.refine`, which check the formulas and estimate the error.

The theorems are those of N. Gast, D. Latella and M. Massink, "A Refined Mean Field Approximation of
Synchronous Discrete-Time Population Models", arXiv:1807.08585 (2018).

>>> m = sp.symbols("m_S m_I")
>>> infect = 0.01 + 0.3 * m[1]
>>> K = sp.Matrix([[1 - infect, infect], [0.1, 0.9]])
>>> phi, Gamma = one_step(K, m)
>>> mu, V, W = refine(phi, Gamma, m, start=[0.9, 0.1], steps=100)
>>> print((mu[100] + V[100] / 50).round(3))
[0.326 0.674]
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import orth, solve_discrete_lyapunov

__all__ = ["one_step", "derivatives", "refine", "steady_state", "expect", "transition_matrix", "simulate"]

Array = NDArray[Any]
Symbols = Sequence[sp.Symbol]


def lambdify(arguments: list[Symbols], formula: Any) -> Callable[..., Any]:
    """SymPy's lambdify, from a formula to a function. Alone, it confuses symbols e and pi with numbers."""
    return sp.lambdify(arguments, sp.sympify(formula).xreplace({sp.E: np.e, sp.pi: np.pi}), dummify=True)


# The method


def one_step(K: sp.Matrix, m: Symbols) -> tuple[sp.Matrix, sp.Matrix]:
    """Φ and Γ as formulas, for objects that move independently."""
    # Each row must sum to 1 even where m does not, or round-off in m could grow at every step.
    K = K + sp.diag(*[1 - sum(row) for row in K.tolist()])

    # Φ = m K, as a column
    phi = (sp.Matrix([m]) * K).T

    # Γ = diag(Φ) − Kᵀ diag(m) K
    Gamma = sp.diag(*phi) - K.T * sp.diag(*m) * K
    return phi, Gamma


def derivatives(phi: sp.Matrix, Gamma: sp.Matrix, m: Symbols) -> list[Callable[[Array], Array]]:
    """Φ, A, B and Γ, as functions from a point to an array of numbers."""
    phi, Gamma, n = sp.Matrix(phi), sp.Matrix(np.atleast_2d(Gamma)), len(m)

    # A_ij = ∂Φ_i/∂m_j
    A = phi.jacobian(m)

    # B_ijk = ∂²Φ_i/∂m_j∂m_k
    B = sp.Tuple(*[sp.hessian(phi_i, m) for phi_i in phi])

    def in_numbers(formula: Any, *shape: int) -> Callable[[Array], Array]:
        function = lambdify([m], formula)
        return lambda point: np.array(function(point), dtype=float).reshape(shape)

    return [in_numbers(phi, n), in_numbers(A, n, n), in_numbers(B, n, n, n), in_numbers(Gamma, n, n)]


def refine(
    phi: sp.Matrix, Gamma: sp.Matrix, m: Symbols, start: ArrayLike, steps: int, W0: ArrayLike = 0
) -> tuple[Array, Array, Array]:
    """The refinement theorem: μ, V and W at each step, from the fractions `start`.

    For a random start, `start` is its mean and `W0` is N times its covariance. `m` may leave out a
    fraction that the others determine. If it has them all, Φ must keep their sum, whatever that sum is.
    """
    phi_at, A_at, B_at, Gamma_at = derivatives(phi, Gamma, m)
    n = len(m)
    mu, V, W = np.zeros((steps + 1, n)), np.zeros((steps + 1, n)), np.zeros((steps + 1, n, n))
    mu[0] = np.reshape(start, n)
    if np.any(W0):
        W[0] = np.reshape(W0, (n, n))

    for t in range(steps):
        A, B = A_at(mu[t]), B_at(mu[t])

        # μ' = Φ(μ)
        mu[t + 1] = phi_at(mu[t])

        # V' = A V + ½ B·W, where (B·W)_i = Σ_jk B_ijk W_jk
        V[t + 1] = A @ V[t] + np.tensordot(B, W[t]) / 2

        # W' = Γ + A W Aᵀ
        W[t + 1] = Gamma_at(mu[t]) + A @ W[t] @ A.T
    return mu, V, W


def steady_state(
    phi: sp.Matrix, Gamma: sp.Matrix, m: Symbols, start: ArrayLike
) -> tuple[Array, Array, Array]:
    """The steady-state theorem: the limits of μ, V and W, at the fixed point reached from `start`.

    Raises ValueError unless that point is exponentially stable. It does not look for other attractors.
    """
    phi_at, A_at, B_at, Gamma_at = derivatives(phi, Gamma, m)
    n = len(m)

    # μ = Φ(μ): follow the mean field until only round-off moves it.
    path = [np.reshape(start, n)]
    for _ in range(100_000):
        path.append(phi_at(path[-1]))
        change = np.abs(path[-1] - path[-2]).max()
        if change < 1e-15:
            break
    if not change < 1e-12:
        raise ValueError("The mean field has not settled at a fixed point after 100,000 steps.")
    mu = path[-1]

    # Each class of objects keeps its total, which gives A an eigenvalue 1. No column of A − Id or of Γ
    # changes such a total. So work in the directions that those columns span: U is a basis of them.
    # The columns on the way count too, since some movement may have stopped at μ.
    changes = [np.hstack([A_at(point) - np.eye(n), Gamma_at(point)]) for point in path]
    U = orth(np.hstack(changes), rcond=1e-10)
    if U.size == 0:
        raise ValueError("No object ever moves, so nothing pulls the system to a fixed point.")
    small_A, small_Gamma = U.T @ A_at(mu) @ U, U.T @ Gamma_at(mu) @ U

    # Exponential stability: every eigenvalue is inside the unit circle.
    radius = np.abs(np.linalg.eigvals(small_A)).max()
    if radius > 1 - 1e-6:
        raise ValueError(f"The fixed point is not exponentially stable: its spectral radius is {radius:.4f}.")

    # W = A W Aᵀ + Γ
    W = U @ solve_discrete_lyapunov(small_A, small_Gamma) @ U.T

    # V = A V + ½ B·W, so (Id − A) V = ½ B·W
    V = U @ np.linalg.solve(np.eye(len(small_A)) - small_A, U.T @ np.tensordot(B_at(mu), W) / 2)
    return mu, V, W


def expect(h: sp.Expr, m: Symbols, mu: Array, V: Array, W: Array, N: int) -> float:
    """The refined E[h(M)], from μ, V and W at one step."""
    h_at = lambdify([m], h)
    Dh_at = lambdify([m], sp.Matrix([h]).jacobian(m))
    D2h_at = lambdify([m], sp.hessian(h, m))

    # E[h(M)] ≈ h(μ) + (Dh V + ½ D²h·W)/N
    return float(h_at(mu) + (Dh_at(mu)[0] @ V + np.tensordot(D2h_at(mu), W) / 2) / N)


# The random system itself, to check the method against


def simulate(K: sp.Matrix, m: Symbols, counts: ArrayLike, steps: int, rng: np.random.Generator) -> Array:
    """The fractions at each step of one run, from `counts` objects in each state."""
    K_at = lambdify([m], K)  # from formulas to a function of numbers
    counts = np.array(counts)
    N = counts.sum()

    path = [counts / N]
    for _ in range(steps):
        matrix = K_at(counts / N).round(14)  # round-off must not make a probability negative

        # The objects in state i spread over the states as Multinomial(N m_i, K_i(m)).
        moves = [rng.multinomial(counts[i], matrix[i]) for i in np.flatnonzero(counts)]
        counts = np.sum(moves, axis=0)
        path.append(counts / N)
    return np.array(path)


def transition_matrix(K: sp.Matrix, m: Symbols, N: int) -> tuple[Array, Array]:
    """The exact chain, for a small N: one step goes from counts[a] to counts[b] with probability P[a, b]."""
    K_at = lambdify([m], K)
    last = len(m) - 1  # the last state holds the objects that the others leave

    # A place is a count vector without its last entry.
    places = [place for place in product(range(N + 1), repeat=last) if sum(place) <= N]
    counts = np.array([[*place, N - sum(place)] for place in places])

    P = []
    for now in counts:
        matrix = K_at(now / N)

        # law[place] is the probability of those counts. Start with no objects, and add them one by one.
        law = np.zeros([N + 1] * last)
        law[places[0]] = 1
        for i in np.repeat(range(len(m)), now.tolist()):
            # This one goes from i to j with probability K_ij, which shifts the law by 1 along axis j.
            shifted = [matrix[i, j] * np.roll(law, 1, axis=j) for j in range(last)]
            law = sum(shifted) + matrix[i, last] * law
        P.append([law[place] for place in places])
    return counts, np.array(P)
