"""Students' copies of each release's notebooks still run. They are taken from the git history."""

import ast
import subprocess
from functools import cache
from pathlib import Path

import pytest
from notebook_runner import on_one_worker, solutions, source, work_through

ROOT = Path(__file__).parents[2]
RELEASES = {"e70a160": 12, "4cc1b6d": 15, "8da7340": 19}  # oldest first, and how many notebooks each has


def git(*arguments):
    result = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, encoding="utf-8")
    if result.returncode:
        pytest.skip("The git history does not reach this release.")
    return result.stdout


@cache
def copies(number):
    """A notebook's text in each release that has it, oldest first, and today."""
    texts = {}
    for release in (name for name, count in RELEASES.items() if number < count):
        path = git("ls-tree", "--name-only", release, "notebooks/").split()[number]
        texts[release] = git("show", f"{release}:{path}")
    (today,) = ROOT.glob(f"notebooks/{number:02}_*.ipynb")
    return texts | {"today": today.read_text("utf-8")}


def program(notebook):
    """All that `work_through` runs, without comments and layout."""
    return [ast.dump(ast.parse(code)) for code in [source(notebook, "code"), *solutions(notebook)]]


TODAY = sorted(ROOT.glob("notebooks/*.ipynb"))
COPIES = [
    on_one_worker((name, k), TODAY[k].stem, f"{name}-") for name, n in RELEASES.items() for k in range(n)
]


@pytest.mark.filterwarnings("ignore::rmf_edu.AccuracyWarning")
@pytest.mark.parametrize("copy", COPIES)
def test_a_students_copy_runs_and_its_solutions_pass(copy):
    release, number = copy
    texts = copies(number)
    for later in list(texts)[list(texts).index(release) + 1 :]:
        if program(texts[later]) == program(texts[release]):  # tests/exercises/test_course.py runs today's
            pytest.skip("A later copy has the same code and solutions, and is run in its place.")
    widgets, blank, answers = work_through(texts[release])
    assert widgets and all(widget.caption or not widget.message for widget in widgets)
    assert [name for name, *_ in answers] == [name for name, *_ in blank] != []
    assert [feedback for *_, feedback in answers if feedback.verdict != "right"] == []
