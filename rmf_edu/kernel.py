"""The transition matrix K(m) as formulas, and all that follows from it symbolically.

A kernel knows no parameter values and no start, so models that differ only in those share one.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from .arguments import ROUND_OFF
from .calculus import Functions
from .errors import ModelError, shorten, suggest
from .formulas import Formula, read
from .names import canonical, symbol


class Kernel:
    """Transition e moves an object from state `source[e]` to `target[e]`, with probability `moves[i, j]`."""

    def __init__(
        self, states: Sequence[Hashable], transitions: Mapping[Any, Formula], parameters: Iterable[str]
    ) -> None:
        self.states = tuple(states)
        self.names = [str(state) for state in states]
        self.n = len(self.names)
        self.fractions = tuple(symbol(f"m_{name}") for name in self.names)
        self.parameters = tuple(symbol(name) for name in parameters)
        self.symbols: dict[str, sp.Symbol] = {}
        for each in self.fractions + self.parameters:
            if canonical(each.name) in self.symbols:
                raise ModelError(
                    f"Duplicate name: '{each.name}' stands for two things. States must all differ, and "
                    "a parameter cannot be called m_X if X is a state."
                )
            self.symbols[canonical(each.name)] = each

        given = self._read(transitions)
        self.moves = {(i, j): p for (i, j), p in sorted(given.items()) if i != j and p != 0}
        self.source, self.target = np.array(list(self.moves), dtype=int).reshape(-1, 2).T
        self.exits = [np.flatnonzero(self.source == i) for i in range(self.n)]

        # K_ii is always what the other entries leave, so that Φ conserves mass off the simplex too.
        self.rows: list[dict[int, sp.Expr]] = [{} for _ in range(self.n)]
        for (i, j), p in self.moves.items():
            self.rows[i][j] = p
        for i, row in enumerate(self.rows):
            row[i] = 1 - sp.Add(*row.values())

        # Where the user gave K_ii as well, the row must sum to 1: for certain now, or wherever it is used.
        self.row_sums = {i: 1 + p - self.rows[i][i] for (i, j), p in given.items() if i == j}
        for i, total in list(self.row_sums.items()):
            if total.is_Number and abs(self.row_sums.pop(i) - 1) > ROUND_OFF:
                raise ModelError(
                    f"The row of state {self.names[i]} sums to {float(total):.14g}, not 1. Row i of K holds "
                    "the probabilities of going from state i, staying put included."
                )

    def _read(self, transitions: Mapping[Any, Formula]) -> dict[tuple[int, int], sp.Expr]:
        example = "as in {('S', 'I'): 'beta*m_I'}"
        if not isinstance(transitions, Mapping):
            raise ModelError(f"transitions must be a dict, {example}. For a matrix, use Model.from_matrix.")
        given = {}
        for pair, formula in transitions.items():
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise ModelError(f"A transition's key is a pair of states, {example}, not {shorten(pair)!r}.")
            i, j = map(self.index, pair)
            if (i, j) in given:
                raise ModelError(f"The transition {self.arrow(i, j)} is given twice.")
            given[i, j] = read(formula, self.symbols, f"the transition {self.arrow(i, j)}")
        return given

    def index(self, state: Hashable) -> int:
        if str(state) not in self.names:
            raise ModelError(f"Unknown state '{shorten(state)}'. {suggest(str(state), self.names)}")
        return self.names.index(str(state))

    def matrix(self) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix([[row.get(j, 0) for j in range(self.n)] for row in self.rows])

    def arrow(self, i: int, j: int) -> str:
        return f"{self.names[i]} → {self.names[j]}"

    def describe(self, point: Iterable[float]) -> str:
        """A point in the model's own terms."""
        return shorten(", ".join(f"m_{s} = {x:z.6g}" for s, x in zip(self.names, point, strict=True)), 200)

    def functions(self, formulas: Iterable[sp.Expr]) -> Functions:
        """The formulas with their derivatives, derived and compiled at most once."""
        key = tuple(formulas)
        if key not in self._functions:
            self._functions[key] = Functions(key, self.fractions, self.parameters)
        return self._functions[key]

    @cached_property
    def _functions(self) -> dict[tuple[sp.Expr, ...], Functions]:
        return {}

    @cached_property
    def probabilities(self) -> Functions:
        return self.functions(self.moves.values())

    @cached_property
    def phi(self) -> Functions:
        """Φ_j = Σ_i m_i K_ij."""
        terms = defaultdict(list)
        for m_i, row in zip(self.fractions, self.rows, strict=True):
            for j, K_ij in row.items():
                terms[j].append(m_i * K_ij)
        return self.functions(sp.Add(*terms[j]) for j in range(self.n))

    @cached_property
    def Gamma(self) -> Functions:
        """Γ_jk = Σ_i m_i K_ij (δ_jk − K_ik), row after row."""
        terms = defaultdict(list)
        for m_i, row in zip(self.fractions, self.rows, strict=True):
            for j in row:
                for k in row:
                    terms[j, k].append(sp.Mul(m_i, row[j], 1 - row[k]) if j == k else -m_i * row[j] * row[k])
        return self.functions(sp.Add(*terms.get((j, k), ())) for j in range(self.n) for k in range(self.n))

    def __getstate__(self) -> dict[str, Any]:
        """Compiled functions do not pickle. They are made again on first use."""
        lazy = ("_functions", "probabilities", "phi", "Gamma")
        return {name: value for name, value in vars(self).items() if name not in lazy}
