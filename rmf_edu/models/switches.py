"""Kinks and jumps: the places in the simplex where a formula switches from one form to another."""

from itertools import product
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..formulas import Formulas, functions
from ..support import ROUND_OFF, Array
from .evaluation import Evaluation
from .model import Model
from .observables import Observable

SIDES = sp.symbols("side:5", cls=sp.Dummy)  # inputs that decide a switch, and up to four others, by force


class Switch(NamedTuple):
    """A `part` of a formula switches where `gap` is zero, or for a floor, where it is whole."""

    owner: str  # names the formula
    formula: sp.Expr
    part: sp.Expr

    @property
    def kind(self) -> str:
        if isinstance(self.part, functions.floor):
            return "floor"
        return "jump" if isinstance(self.part, functions.comparison) else "kink"

    @property
    def gap(self) -> sp.Expr:
        return self.part.args[0] - (0 if self.kind == "floor" else self.part.args[1])

    def forced(self, formula: sp.Expr, side: sp.Symbol) -> sp.Expr:
        """The formula with `side`, which is 1 or 0, deciding in place of the gap."""
        if self.kind == "kink":
            return formula.xreplace({self.part: functions.where(side, *self.part.args)})
        return formula.xreplace({self.part: self.part + side if self.kind == "floor" else side})

    def effect(self, at: Evaluation, others: list["Switch"]) -> Array:
        """The most that the formula's two forms differ, on any sides of the others. Undefined is infinite."""
        formula, switches = self.formula, [self, *others][: len(SIDES)]
        for switch, side in zip(switches, SIDES, strict=False):
            formula = switch.forced(formula, side)
        of, choices = at.dynamics.compiled([formula]), product((1.0, 0.0), repeat=len(switches))
        values = [of(at.x, at.inputs(of) | dict(zip(SIDES, x, strict=False)), ROUND_OFF) for x in choices]
        one, other = np.split(np.array(values)[..., 0], 2)
        return np.nan_to_num(abs(one - other), nan=np.inf).max(axis=0)


def switches(model: Model, h: Observable | None, in_h: bool) -> tuple[list[Switch], Formulas]:
    """Those in h, or else in K and the updates that matter to h, with their gaps compiled."""
    dynamics, found = model._dynamics, []
    updates = np.where(h.columns()[dynamics.n :], dynamics.G, sp.S.Zero) if h else dynamics.G
    for k, formula in enumerate(h.formulas if h and in_h else [*dynamics.given.values(), *updates]):
        for part in sp.ordered(formula.atoms(functions.Jump, functions.Max, functions.Min)):
            if not part.free_symbols.isdisjoint(dynamics.coordinates):
                owner = h.name(k) if h and in_h else dynamics.describe(k)
                found.append(Switch(owner, formula, part))
    return found, dynamics.compiled(each.gap for each in found)
