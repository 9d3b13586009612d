"""Running a notebook's code and its solutions inside a test."""

import json
import pickle
import re
from functools import partial

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest

import rmf_edu
from rmf_edu import exercises
from rmf_edu.exercises import check
from rmf_edu.ui.live import Live

# The releases' copies of a notebook make many of the same slow calls. Each is computed once, and then copied.
SLOW_CALLS, RESULTS = ("exact", "exact_steady_state", "simulate"), {}


def once(function, *arguments, **options):
    call = pickle.dumps((function.__name__, arguments, options))
    if call in RESULTS:
        return pickle.loads(RESULTS[call])
    result = function(*arguments, **options)
    RESULTS[call] = pickle.dumps(result)
    return result


def on_one_worker(value, name, prefix=""):
    """A parameter whose tests share work that is slow."""
    return pytest.param(
        value, id=prefix + name, marks=[pytest.mark.course, pytest.mark.xdist_group(f"worked_{name}")]
    )


def source(notebook, kind):
    cells = json.loads(notebook)["cells"]
    return "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == kind)


def solutions(notebook):
    return re.findall(r"<details>.*?```python\n(.*?)```.*?</details>", source(notebook, "markdown"), re.S)


def work_through(notebook):
    """Run a notebook and then its solutions. Gives its widgets, and the answers from each of the two."""
    widgets, answers, create = [], [], Live.__init__
    with pytest.MonkeyPatch.context() as patch, mpl.rc_context(), np.printoptions():
        patch.setattr(plt, "show", lambda: plt.close("all"))
        patch.setattr(
            Live, "__init__", lambda self, *arguments: widgets.append(self) or create(self, *arguments)
        )
        patch.setattr(
            exercises, "check", lambda name, answer: answers.append((name, answer, check(name, answer)))
        )
        for name in SLOW_CALLS:
            patch.setattr(rmf_edu, name, partial(once, getattr(rmf_edu, name)))
        namespace = {}
        exec(source(notebook, "code"), namespace)
        blank = list(answers)
        answers.clear()
        for solution in solutions(notebook):
            exec(solution, namespace)
    return widgets, blank, answers
