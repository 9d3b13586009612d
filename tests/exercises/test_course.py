"""The notebooks' solutions, checks, widgets and files. nbval compares their outputs."""

import json
import re
import sys
from numbers import Real
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from controls import assert_labels_fit, move_every_control
from notebook_runner import on_one_worker, source, work_through

from rmf_edu import Model
from rmf_edu.diagnostics.wording import REMEDY, REMEDY_WITH_VARIABLES
from rmf_edu.exercises import check
from rmf_edu.exercises.feedback import find_key

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


def cells(path, kind):
    return [cell for cell in json.loads(path.read_text("utf-8"))["cells"] if cell["cell_type"] == kind]


def text(path, kind):
    return source(path.read_text("utf-8"), kind)


EXERCISES = [name for path in NOTEBOOKS for name in re.findall(r'check\("(.+?)"', text(path, "code"))]
SOLUTIONS = [
    x for path in NOTEBOOKS for x in re.findall("<details>.*?</details>", text(path, "markdown"), re.S)
]


@pytest.fixture(scope="module", params=[on_one_worker(path, path.stem) for path in NOTEBOOKS])
def worked(request):
    return work_through(request.param.read_text("utf-8"))


def spoiled(answer):
    """A wrong answer of the right kind."""
    if isinstance(answer, str):
        return answer + "x"
    if isinstance(answer, Model):
        return answer.with_parameters(**{name: 1.5 * value for name, value in answer.parameters.items()})
    if isinstance(answer, tuple | list):
        return (*answer[:-1], spoiled(answer[-1]))
    if isinstance(answer, sp.MatrixBase):
        return answer.applyfunc(spoiled)
    if callable(answer) and not isinstance(answer, sp.Basic):
        return lambda *arguments: spoiled(answer(*arguments))
    return 1.3 * answer + (0.01 if np.all(answer == 0) else 0)


def test_unanswered_exercises_wait(worked):
    _, blank, _ = worked
    assert 2 <= len(blank) <= 4 and {feedback.verdict for *_, feedback in blank} == {"waiting"}


def test_solutions_are_right_and_spoiled_ones_are_not(worked):
    _, blank, answers = worked
    assert [name for name, *_ in answers] == [name for name, *_ in blank]
    for name, answer, feedback in answers:
        assert feedback.verdict == "right", feedback
        assert check(name, spoiled(answer)).verdict == "not yet", name


@pytest.mark.parametrize("name", EXERCISES)
def test_a_solution_states_an_answer_that_is_one_number(name):
    """On the website a solution's code cannot be run."""
    (solution,) = [each for each in SOLUTIONS if f'check("{name}"' in each]
    stated = re.findall(r"\*\*Answer:\*\* (.*)", solution)
    expected = ["right"] if isinstance(find_key(name).right, Real) else []
    assert [check(name, each).verdict for each in stated] == expected


def test_every_control_of_every_widget(worked):
    widgets, *_ = worked
    assert widgets
    for widget in widgets:
        pictures = {}
        for control in move_every_control(widget):
            if hasattr(widget, "settle"):
                widget.settle()
            is_warning = widget.message.endswith((REMEDY, REMEDY_WITH_VARIABLES))
            is_measured = re.search("loses accuracy here|as large as the correction", widget.message)
            assert not widget.message or is_warning or is_measured, (control, widget.message)
            at_start = "t" in widget.controls and widget.controls["t"].value == 0  # a curve is one point
            assert_labels_fit(widget)
            for panel in widget.canvas.panels:
                assert any(
                    np.isfinite(xy).all() and len(xy) >= (1 if at_start else 2) for *_, xy in panel.drawn
                )
            drawn = [points.tobytes() for panel in widget.canvas.panels for *_, points in panel.drawn]
            assert pictures.setdefault(control, drawn) is drawn or pictures[control] != drawn, control


@pytest.mark.slow
@pytest.mark.parametrize("name", EXERCISES)
def test_each_usual_mistake_gets_its_own_hint(name):
    for hint, mistake in find_key(name).mistakes.items():
        assert (check(name, mistake).verdict, check(name, mistake).message) == ("not yet", hint)


@pytest.mark.parametrize("name", EXERCISES)
def test_nonsense_is_rejected_without_a_traceback(name):
    texts = ["", "%", "1/0", "9**9**9", "[1, [2", "[]", "__import__('os')", "x y z"]
    containers = [[], [[1], [2, 3]], {"a": 1}, {1, 2}, [None, "a b"], np.array(["a"]), np.zeros((0, 2))]
    values = [None, np.nan, np.inf, 10**400, 1j, sp.Symbol("zz"), sp.zoo, object(), sp.Symbol, b"1"]
    functions = [lambda *_: 1 / 0, lambda *_: sys.exit(), lambda *_: "a", lambda *_: None]
    for answer in texts + containers + values + functions:
        feedback = check(name, answer)
        assert feedback.verdict == "not yet", answer
        assert callable(answer) or "Error" not in feedback.message, (answer, feedback)


def test_the_links_lead_through_every_notebook():
    assert [path.name[:2] for path in NOTEBOOKS] == [f"{k:02}" for k in range(len(NOTEBOOKS))]
    links = {path.name: re.findall(r"\]\((\w+\.ipynb)\)", text(path, "markdown")) for path in NOTEBOOKS}
    route = [name for name in links if not name.startswith("18")]  # 18 may be read at any time after 04
    assert [links[name][-1] for name in route] == route[1:] + route[:1]
    assert {link for name in route for link in links[name]} == set(links)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_outputs_are_complete_and_clean(path):
    code = cells(path, "code")
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    for output in (output for cell in code for output in cell["outputs"]):
        assert output["output_type"] != "error" and output.get("name") != "stderr"
        if "".join(output.get("data", {}).get("text/plain", "")).startswith("<widget"):
            assert set(output["data"]) == {"text/plain", "image/png"}, "store outputs with `make notebooks`"
    assert path.stat().st_size < 1_000_000
    assert not re.search(r"site-packages|ipykernel_\d|NBVAL|nbval-", path.read_text("utf-8"))


def test_each_figure_has_its_own_alternative_text():
    described = {}
    for path in NOTEBOOKS:
        for cell in cells(path, "code"):
            if figures := sum("image/png" in output.get("data", {}) for output in cell["outputs"]):
                place, alt = (path.name, cell["execution_count"]), cell["metadata"].get("alt", "").strip()
                assert figures == 1 and alt, place
                assert described.setdefault(alt, place) == place
    assert len(described) >= len(NOTEBOOKS)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_keys_to_press_are_named_only_in_cells_that_the_site_drops(path):
    for cell in cells(path, "markdown"):
        assert "Shift+Enter" not in "".join(cell["source"]) or "live-only" in cell["metadata"].get("tags", [])
