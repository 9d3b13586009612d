"""A model that could be read, but is unlikely to mean what it would then say.

A stored model is not checked again, so that it always opens.
"""

from typing import Any

import sympy as sp

from ..formulas import SIZE, functions, symbol
from ..support import ModelError, shorten, warn
from .dynamics import ROW_SLACK, Dynamics
from .setting import Setting


def check_for_slips(dynamics: Dynamics, setting: Setting) -> None:
    size: Any = dynamics.vocabulary.meaning["N"]
    if "N" in dynamics.vocabulary.named and not size.has(*dynamics.coordinates):
        raise ModelError(
            f"The parameter 'N' is the population's size, so it must be a number, not "
            f"'{shorten(setting.parameters['N'])}'. If it is something else, rename it."
        )
    numbers = {name: sp.Float(x) for name, x in setting.values.items() if isinstance(x, float)}
    for i, staying in dynamics.row_sums.items():
        value = staying.xreplace(numbers)
        if not len(dynamics.graph.exits[i]) and not (value.is_Number and abs(value - 1) <= ROW_SLACK):
            raise dynamics.not_an_update(i)
    warn_of_hidden_counts(dynamics, [*dynamics.given.values(), *dynamics.G])


def warn_of_hidden_counts(dynamics: Dynamics, formulas: list[sp.Expr]) -> None:
    """A parameter with a state's name that is added to a count or compared with one, as R is in I + R."""
    for name in (name for name in dynamics.names if name in dynamics.parameters):
        for part in sp.Tuple(*formulas).atoms(sp.Add, functions.comparison):
            if part.has(SIZE) and symbol(name) in [term.as_coeff_Mul()[1] for term in part.args]:
                return warn(
                    f"A formula adds the parameter {name} to a count, or compares it with one. If the count "
                    f"in state {name} is meant, write `{name}` in backquotes. If not, rename the parameter."
                )
