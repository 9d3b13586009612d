"""Plots and widgets. This is the only part of the library that imports matplotlib, ipywidgets or IPython."""

from .diagram import state_diagram
from .explorer import explore
from .live import sliders
from .stepper import step_through
from .styles import style, use_style

__all__ = ["explore", "sliders", "state_diagram", "step_through", "style", "use_style"]
