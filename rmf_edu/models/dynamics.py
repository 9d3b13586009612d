"""A model's dynamics as formulas: K, the variables' updates, and what is made of them to be derived.

They hold no parameter values and no start, so models that differ only in those share them.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..formulas import SIZE, TIME, Formulas, as_function, functions, number
from ..reading import Vocabulary, linear_in_flows, read_transitions, state_index
from ..support import Array, ModelError, shorten
from .graph import StateGraph
from .symbolic import phi

ROW_SLACK = 1e-6  # how far from 1 a whole row may sum, as in a table printed to eight places


class Dynamics:
    """An object in state i moves to j with probability `moves[i, j]`. With `dt`, what is given are rates.

    Variable v becomes `G[v]`, plus `coefficients[v, e]` times the flow of each transition e.
    """

    def __init__(
        self,
        states: Sequence[Hashable],
        transitions: Any,
        parameters: dict[str, Any],
        dt: float | None,
        updates: dict[str, Any] | None = None,
    ) -> None:
        self.states, self.transitions, self.dt = tuple(states), read_transitions(transitions), dt
        self.names, self.n = [str(state) for state in states], len(states)
        self.updates, self.parameters = updates or {}, parameters
        self.vocabulary = Vocabulary(self.names, parameters, list(self.updates), dt)
        self.fractions, self.variables = self.vocabulary.fractions, self.vocabulary.variables
        self.coordinates = self.fractions + self.variables
        self.truths = "simulate" if self.variables else "exact or simulate"  # what a message may advise
        self.tick = Fraction(1) if dt is None else _as_meant(dt)  # the time that a step takes

        given = self.read(self.vocabulary.read)
        self.given = {(i, j): p for (i, j), p in sorted(given.items()) if i != j and p != 0}
        self.row_sums = self._row_sums(given)
        self.moves = self.given if dt is None else self._from_rates(self.given)
        self.flows = {(i, j): self.vocabulary.flow(i, j) for i, j in given if i != j and self.updates}
        self.G, self.coefficients = self._read_updates()
        self.changes = [G - z for G, z in zip(self.G, self.variables, strict=True)]

        formulas = [*self.moves.values(), *self.row_sums.values(), *self.G, *self.coefficients.values()]
        used = sp.Tuple(*formulas).free_symbols
        self.changing = [TIME, *self.vocabulary.per_step]
        self.changes_with = [symbol for symbol in self.changing if symbol in used]
        self.depends_on_size = SIZE in used
        varying = {*self.coordinates, *self.changing}
        constant = [varying.isdisjoint(p.free_symbols) for p in self.moves.values()]
        self.graph = StateGraph(self.names, list(self.moves), constant)
        self.S_rows, self.S_signs, self.S_places = self._layout_of_S()
        self._compiled = cache(lambda each: Formulas(each, self.fractions, self.variables, self.changing))

    def read(self, reader: Callable[[Any, str], sp.Expr]) -> dict[tuple[int, int], sp.Expr]:
        """A formula for each pair of states. Several routes between the same two add up."""
        total: dict[tuple[int, int], sp.Expr] = {}
        for a, b, formula in self.transitions:
            i, j = state_index(self.names, a), state_index(self.names, b)
            if i == j and self.dt is not None:
                raise ModelError(f"Leave out the transition {a} → {b}: staying put has no rate.")
            p = reader(formula, f"the transition {a} → {b}")
            total[i, j] = total[i, j] + p if (i, j) in total else p
        return total

    def _row_sums(self, given: dict[tuple[int, int], sp.Expr]) -> dict[int, sp.Expr]:
        """Where K_ii was given too, the row must sum to 1. What cannot be checked now is returned."""
        unchecked = {}
        for i in [i for i, j in given if i == j]:
            exits = [pair for pair in self.given if pair[0] == i]
            leaving = sp.Add(*(self.given[pair] for pair in exits))
            total = leaving + given[i, i]
            if not total.is_Number:
                unchecked[i] = total
            elif abs(total - 1) > ROW_SLACK:
                column = sp.Add(*(p for (_, j), p in given.items() if j == i))
                is_alone = sum(source == i for source, _ in given) == 1
                raise self.not_an_update(i) if is_alone else self._bad_row(i, float(total), column)
            if leaving.is_Number and 1 < leaving < 1 + ROW_SLACK:  # staying put has nothing to give up
                self.given |= {pair: self.given[pair] / leaving for pair in exits}
        return unchecked

    def _bad_row(self, i: int, total: float, column: sp.Expr) -> ModelError:
        mend = "Divide each row by its sum, as in K.div(K.sum(axis=1), axis=0) for a DataFrame."
        reason = "Row i of K holds the probabilities of going from state i, staying put included."
        if column.is_Number and abs(column - 1) < abs(total - 1) / 10 < 10:
            reason += " Here the column sums to about 1, so K may be transposed."
        elif abs(total - 1) < 0.02:
            reason = f"It looks like a table that was rounded for printing. {mend}"
        elif abs(total - 100) < 2:
            reason = f"It looks like a table in per cent. {mend}"
        return ModelError(f"The row of state {self.names[i]} sums to {total:.14g}, not 1. {reason}")

    def not_an_update(self, i: int) -> ModelError:
        return ModelError(
            f"State {self.names[i]} has no way out, so {self.names[i]} → {self.names[i]}, the probability of "
            "staying put, can only be 1. If the formula is a rule for its next value, make it one of the "
            "model's variables in place of a state."
        )

    def _from_rates(self, rates: dict[tuple[int, int], sp.Expr]) -> dict[tuple[int, int], sp.Expr]:
        """An object leaves with probability 1 − exp(−r_i dt), and goes to j with the share r_ij / r_i."""
        dt, exits = number(self.dt), defaultdict(list)
        for (i, _), rate in rates.items():
            exits[i].append(rate)
        # exprel(−x) is (1 − exp(−x))/x, but smooth where the rates vanish.
        share = {i: functions.exprel(-dt * sp.Add(*exits[i]), 0) for i in exits}
        return {(i, j): sp.Mul(rate, dt, share[i]) for (i, j), rate in rates.items()}

    def _read_updates(self) -> tuple[list[sp.Expr], dict[tuple[int, int], sp.Expr]]:
        names = {flow.name: flow if pair in self.moves else sp.S.Zero for pair, flow in self.flows.items()}
        flows = [self.flows.get(pair) for pair in self.moves]
        G: list[sp.Expr] = []
        coefficients: dict[tuple[int, int], sp.Expr] = {}
        for v, (name, formula) in enumerate(self.updates.items()):
            update = self.vocabulary.read(formula, f"the update of {name},", names)
            base, by_transition = linear_in_flows(name, update, flows, self.coordinates)
            G.append(base)
            coefficients |= {(v, e): c for e, c in by_transition.items()}
        return G, coefficients

    def _layout_of_S(self) -> tuple[Array, Array, Array]:
        """The rows that each of the `terms` adds to, its signs there, and where the coefficients go."""
        columns = [[(i, -1), (j, 1)] for i, j in self.moves] + [[(self.n + v, 1)] for v in range(len(self.G))]
        places = []
        for v, e in self.coefficients:
            places.append((e, len(columns[e])))
            columns[e].append((self.n + v, 0))
        width = max(map(len, columns), default=1)
        padded = [each + [(each[0][0], 0)] * (width - len(each)) for each in columns]
        rows, signs = np.array(padded, dtype=int).reshape(-1, width, 2).transpose(2, 0, 1)
        return rows, signs.astype(float), np.array(places, dtype=int).reshape(-1, 2).T

    def typed(self, k: int) -> str:
        """The formula behind one of the `terms`, as the user gave it."""
        if (v := k - len(self.moves)) >= 0:
            return shorten(self.updates[self.variables[v].name])
        pair = [self.names[i] for i in list(self.moves)[k]]
        return shorten(" + ".join(str(p) for a, b, p in self.transitions if [str(a), str(b)] == pair))

    def describe(self, k: int) -> str:
        """One of the `terms`, for a message."""
        if (v := k - len(self.moves)) >= 0:
            return f"{self.typed(k)} (the update of {self.variables[v]})"
        return f"{self.typed(k)} (the transition {self.graph.arrow(k)})"

    def compiled(self, formulas: Iterable[sp.Expr]) -> Formulas:
        """The formulas with their derivatives, derived at most once."""
        return self._compiled(tuple(formulas))

    @cached_property
    def probabilities(self) -> Formulas:
        return self.compiled(self.moves.values())

    @cached_property
    def stays(self) -> dict[int, sp.Expr]:
        """K_ii, except for rows of plain probabilities, where a tiny rest is round-off in what was given."""
        given, stays = list(self.given.values()), {}
        for i, exits in enumerate(self.graph.exits):
            leaving = sp.Add(*(given[e] for e in exits))
            if self.dt is not None:
                stays[i] = sp.exp(-number(self.dt) * leaving)
            elif not leaving.free_symbols.isdisjoint(self.coordinates):
                stays[i] = 1 - leaving
        return stays

    @cached_property
    def logarithms(self) -> Formulas:
        """The log of each of the `moves` and `stays`. No limit is taken, so a 0 stays one."""
        entries = [sp.log(p, evaluate=False) for p in (*self.moves.values(), *self.stays.values())]
        return Formulas(entries, (), self.coordinates, self.changing)

    @cached_property
    def terms(self) -> Formulas:
        """What Φ(x) − x is a sum of: each transition's mean flow m_i K_ij, then each variable's G − z."""
        flows = [sp.Mul(self.fractions[i], p) for (i, _), p in self.moves.items()]
        return self.compiled(flows + self.changes)

    @cached_property
    def Sigma(self) -> Formulas:
        """N times the covariance of two flows, m_i K_ij (δ_jk − K_ik), for each of the graph's `pairs`."""
        p, flow = self.probabilities.formulas, self.terms.formulas
        return self.compiled(sp.Mul(flow[e], int(e == other) - p[other]) for e, other in self.graph.pairs)

    @cached_property
    def next_point(self) -> tuple[Callable[..., list[float]], Formulas]:
        """Φ as a function of plain floats. It takes a point, and the values there of these formulas."""
        parts = [*self.moves.values(), *self.G, *self.coefficients.values()]
        x, values = sp.symbols(f"x:{len(self.coordinates)}"), sp.symbols(f"p:{len(parts)}")
        each = iter(values)
        moves, G = {pair: next(each) for pair in self.moves}, [next(each) for _ in self.G]
        Phi = phi(x[: self.n], moves, G, {place: next(each) for place in self.coefficients})
        return as_function([x, values], Phi, share_parts=False), self.compiled(parts)

    def __reduce__(self) -> tuple[Any, ...]:
        """Compiled functions do not pickle, so a copy is made from the arguments."""
        return Dynamics, (self.states, self.transitions, self.parameters, self.dt, self.updates)


def _as_meant(dt: float) -> Fraction:
    """7/10 for 0.7 and 1/24 for an hour, so that times are round where they should be."""
    simple = Fraction(dt).limit_denominator(10**6)
    return simple if float(simple) == dt else Fraction(repr(dt))
