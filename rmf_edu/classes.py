"""Classes of objects: groups of states that no transition joins, so that each keeps its total."""

import numpy as np
import scipy.linalg
import sympy as sp
from scipy.sparse import coo_matrix, csgraph

from .arguments import Array
from .model import Model


def classes(model: Model) -> list[Array]:
    """The states of each class. A transition that the parameter values switch off joins nothing."""
    kernel = model._kernel
    values = dict(zip(kernel.parameters, map(sp.Float, model._values), strict=True))
    live = np.array([not _vanishes(p, values) for p in kernel.moves.values()], dtype=bool)
    graph = coo_matrix((live[live], (kernel.source[live], kernel.target[live])), shape=(kernel.n, kernel.n))
    count, labels = csgraph.connected_components(graph, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def _vanishes(formula: sp.Expr, values: dict[sp.Symbol, sp.Float]) -> bool:
    try:
        return bool(formula.xreplace(values).is_zero)
    except (ArithmeticError, ValueError):  # undefined: whoever evaluates it says so, in the model's terms
        return False


class Subspace:
    """The points with the start's class totals. The orthonormal columns of `basis` span its directions."""

    def __init__(self, model: Model) -> None:
        start = model.initial
        occupied = [states for states in classes(model) if start[states].any()]  # an empty class stays empty
        self.members = np.array([np.isin(range(len(start)), states) for states in occupied], dtype=float)
        self.totals = self.members @ start
        blocks = []
        for states in occupied:
            block = np.zeros((len(start), len(states) - 1))
            block[states] = scipy.linalg.helmert(len(states)).T
            blocks.append(block)
        self.basis = np.hstack(blocks)

    def restrict(self, matrix: Array) -> Array:
        return self.basis.T @ matrix @ self.basis

    def project(self, m: Array) -> Array:
        """Drop what is negative, and scale each class back to its total."""
        m = np.maximum(m, 0)
        return m * ((self.totals / np.maximum(m @ self.members.T, 1e-300)) @ self.members)
