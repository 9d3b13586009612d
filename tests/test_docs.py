"""The docs' examples run, the reference is complete, and nbval notices a changed number."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rmf_edu as rmf
from rmf_edu import ui

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    pytest.param(code, shown, id=page.name)
    for page in PAGES
    for code, shown in re.findall(
        r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", page.read_text("utf-8"), re.S
    )
]
IS_A_SCRIPT = "__main__"  # an example that starts other processes needs one of its own


@pytest.mark.filterwarnings("default::rmf_edu.AccuracyWarning")
@pytest.mark.parametrize(("code", "shown"), [each for each in EXAMPLES if IS_A_SCRIPT not in each.values[0]])
def test_an_example_prints_what_the_page_shows(code, shown, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with np.printoptions():
        exec(code, {})
    assert shown and capsys.readouterr().out == shown


@pytest.mark.slow
@pytest.mark.versions
@pytest.mark.parametrize(("code", "shown"), [each for each in EXAMPLES if IS_A_SCRIPT in each.values[0]])
def test_a_script_prints_what_the_page_shows(code, shown, tmp_path):
    (tmp_path / "example.py").write_text(code, "utf-8")
    command = [sys.executable, "-X", "utf8", "example.py"]
    assert shown and subprocess.check_output(command, cwd=tmp_path, encoding="utf-8") == shown


def test_everything_public_has_an_example_and_is_in_the_reference():
    model = rmf.examples.two_state()
    results = (
        rmf.refine(model, 1),
        rmf.exact(model, 10, 1),
        rmf.simulate(model, 10, 1, 2),
        rmf.compare(model, 10, 1),
        rmf.first_passage(model, 10, "m_0 == 0"),
    )
    public = {
        name: getattr(module, name) for module in (rmf, ui) for name in module.__all__ if name != "examples"
    }
    documented = list(public.items())
    for kind in (rmf.Model, *map(type, results)):
        members = vars(kind).items()
        documented += [
            (k, v) for k, v in members if k[0] != "_" and (inspect.isroutine(v) or isinstance(v, property))
        ]
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [name for name, thing in documented if ">>>" not in thing.__doc__ or name not in reference] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stored", "changed"),
    [("exact,   N=10   0.1912", "exact,   N=10   0.1913"), ("refined 0.0026.>", "refined 0.0027.>")],
    ids=["printed", "in a widget's caption"],
)
def test_a_changed_number_in_a_notebook_fails(stored, changed, tmp_path):
    notebook = (ROOT / "notebooks" / "00_start_here.ipynb").read_text("utf-8")
    assert notebook.count(stored) == 1
    (tmp_path / "changed.ipynb").write_text(notebook.replace(stored, changed), "utf-8")
    command = [sys.executable, "-m", "pytest", "-c", ROOT / "pyproject.toml", "--rootdir=.", "changed.ipynb"]
    assert "1 failed" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
