"""The refined mean field approximation of synchronous population models.

Write a model once, as formulas. Three independent methods then answer the same questions about it: the
expansion in 1/N (`refine`), the Markov chain on counts (`exact`) and simulation (`simulate`).

The method is that of N. Gast, D. Latella and M. Massink, "A Refined Mean Field Approximation of Synchronous
Discrete-Time Population Models", arXiv:1807.08585 (2018). Theorem numbers are that paper's.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import examples
from .chain import exact, exact_steady_state
from .comparison import compare
from .errors import AccuracyWarning, ModelError, NoSteadyStateError, TooLargeError
from .expansion import mean_field, refine
from .flip import flip_correction
from .model import Model
from .simulation import simulate
from .stability import fixed_points
from .steady import steady_state

if TYPE_CHECKING:
    from .ui import explore, step_through

__version__ = "0.1.0"
__all__ = [
    "AccuracyWarning",
    "Model",
    "ModelError",
    "NoSteadyStateError",
    "TooLargeError",
    "compare",
    "exact",
    "exact_steady_state",
    "examples",
    "explore",
    "fixed_points",
    "flip_correction",
    "mean_field",
    "refine",
    "simulate",
    "steady_state",
    "step_through",
]


def __getattr__(name: str) -> Any:
    """Load matplotlib and ipywidgets only when a widget is first asked for."""
    if name in ("ui", "exercises"):
        return importlib.import_module(f".{name}", __name__)
    if name in ("explore", "step_through"):
        return getattr(__getattr__("ui"), name)
    raise AttributeError(f"module 'rmf_edu' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
