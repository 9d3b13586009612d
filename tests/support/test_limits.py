"""Past each limit comes a refusal, before the memory is taken."""

import ast
import os
import subprocess
import sys
import tomllib
import tracemalloc
from functools import partial
from pathlib import Path

import pytest
import sample_models as models

import rmf_edu as rmf

PAST_THE_LIMIT = {
    "exact, many objects": "rmf.exact(seir, 1000, 10)",
    "exact, just too many": "rmf.exact(seir, 45, 10)",
    "exact, a billion objects": "rmf.exact(two_state, 10**9, 1)",
    "exact, one step": "rmf.exact(seir, 1000, 1)",
    "exact, many states": "rmf.exact(models.ring(60), 60, 1)",
    "exact, many steps": "rmf.exact(seir, 10, 10**8)",
    "exact steady state": "rmf.exact_steady_state(seir, 100)",
    "mean field": "rmf.mean_field(seir, 10**10)",
    "refine": "rmf.refine(models.ring(200), 10**4)",
    "order 2": "rmf.refine(models.ring(100), 100, order=2)",
    "order 2, steady": "rmf.steady_state(models.ring(200), order=2)",
    "dense B": "models.ring(600).at([1] * 600).B",
    "simulate, many steps": "rmf.simulate(seir, 10, 10**9, 10)",
    "simulate, many kept": "rmf.simulate(seir, 10, 1000, 10**6, keep=10**6)",
    "compare": "rmf.compare(seir, 500, 10, method='exact')",
}


def run_with_memory_cap(code, megabytes):
    """In a new process that may take only this much more address space than the imports did."""
    setup = f"""
import resource, sample_models as models, numpy, scipy.linalg, rmf_edu as rmf
seir, two_state = rmf.examples.seir(), rmf.examples.two_state()
numpy.ones((300, 300)) @ numpy.ones((300, 300))
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + {megabytes} * 10**6
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
"""
    options = {
        "cwd": Path(__file__).parents[1],
        "env": os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        "timeout": 600,
    }
    return subprocess.run([sys.executable, "-c", setup + code], capture_output=True, text=True, **options)


linux_only = pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")


@pytest.mark.slow
@pytest.mark.versions
@linux_only
@pytest.mark.parametrize("call", PAST_THE_LIMIT.values(), ids=PAST_THE_LIMIT)
def test_refusal(call):
    last = run_with_memory_cap(call, 300).stderr.splitlines()[-1]
    assert "TooLargeError" in last and "GiB, and the limit is 1 GiB" in last
    assert ("raise max_memory" in last) == (".at(" not in call)  # Model.at takes none


@pytest.mark.slow
@linux_only
def test_derivatives_are_refused_before_they_are_derived():
    """Their 20,100 entries would take about 60 MB."""
    dense = "exp(-" + " - ".join(f"m_{k}^2" for k in range(200)) + ")"
    call = f"rmf.refine(rmf.Model(range(200), {{(0, 1): '{dense}'}}, {{}}, [1] * 200), 1, max_memory=3e7)"
    assert "TooLargeError: The derivatives of order 2" in run_with_memory_cap(call, 40).stderr


@linux_only
def test_the_cap_is_real():
    assert "MemoryError" in run_with_memory_cap("numpy.ones(10**8)", 300).stderr


@pytest.mark.slow
@pytest.mark.versions
@linux_only
@pytest.mark.parametrize(
    ("call", "megabytes"),
    [("rmf.refine(models.ring(200), 100)", 200), ("rmf.refine(models.ring(30), 200, order=2)", 1074)],
)
def test_work_within_the_limit_fits(call, megabytes):
    assert run_with_memory_cap(call, megabytes).stderr == ""


def test_the_keyword_moves_the_limit():
    for call in (
        lambda **limit: rmf.exact(models.sis(), 100, 5, **limit),
        lambda **limit: rmf.refine(models.sis(), 100, **limit),
        lambda **limit: rmf.simulate(models.sis(), 10, 5, 100, **limit),
    ):
        with pytest.raises(rmf.TooLargeError):
            call(max_memory=1000)
        call(max_memory=1e6)


WORK = {
    "mean field": lambda: partial(rmf.mean_field, rmf.examples.seir(), 50_000),
    "refine, few states": lambda: partial(rmf.refine, rmf.examples.seir(), 20_000),
    "refine, 64 states": lambda: partial(rmf.refine, models.age_structured(16), 200),
    "refine, 120 states": lambda: partial(rmf.refine, models.age_structured(30), 100),
    "order 2": lambda: partial(rmf.refine, models.age_structured(4), 100, 2),
    "steady state": lambda: partial(rmf.steady_state, models.age_structured(25)),
    "steady state, order 2": lambda: partial(rmf.steady_state, models.age_structured(16), 2),
    "exact": lambda: partial(rmf.exact, rmf.examples.seir(), 25, 50),
    "exact steady state": lambda: partial(rmf.exact_steady_state, rmf.examples.seir(), 25),
    "first passage by": lambda: (
        lambda **limit: rmf.first_passage(models.sis(), 1200, "I == 0", **limit).by(20)
    ),
    "mean time": lambda: (
        lambda **limit: rmf.first_passage(rmf.examples.seir(), 20, "I > 15", **limit).mean_time
    ),
    "transition matrix": lambda: partial(rmf.transition_matrix, models.sis(), 700),
    "simulate": lambda: partial(rmf.simulate, rmf.examples.seir(), 10, 100, 20_000, 1, keep=5000),
    "simulate, 64 states": lambda: partial(rmf.simulate, models.age_structured(16), 1600, 300, 100, 1),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:A finite population dies out")
@pytest.mark.parametrize("name", WORK)
def test_an_estimate_is_within_three_times_the_measured_peak(name):
    work = WORK[name]()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with pytest.raises(rmf.TooLargeError):
        work(max_memory=peak / 3)
    work(max_memory=3 * peak)


def test_one_exact_step_needs_only_what_it_reaches():
    law = rmf.exact(rmf.examples.seir().with_initial({"S": 1}), 100, 1, max_memory=10**6)
    assert len(law.counts) == 101 and law.expect("E")[1] == pytest.approx(1)


def test_importing_loads_no_plotting():
    code = "import sys, rmf_edu as r; r.compare(r.examples.seir(), 5, 5); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "rmf_edu.comparison" in loaded and not {"matplotlib", "ipywidgets", "IPython"} & set(loaded)
    subprocess.run([sys.executable, "-c", "import rmf_edu as r; r.ui.style, r.exercises.check"], check=True)


def test_importing_changes_nothing_in_sympy():
    code = """
import sympy, rmf_edu as rmf
lam = sympy.Symbol("lam")
print(sympy.latex(lam), "lambda" in rmf.examples.wsn()._repr_latex_(), sympy.latex(lam))
rmf.ui.use_style()
print(sympy.latex(lam * 2))
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.splitlines() == ["lam True lam", r"2 \lambda"]


def test_every_package_that_the_library_imports_is_declared():
    root = Path(__file__).parents[2]
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    needs = project["dependencies"] + project["optional-dependencies"]["pandas"]
    imported = set()
    for path in (root / "rmf_edu").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
    packages = {name.split(".")[0] for name in imported} - sys.stdlib_module_names
    assert {name.lower() for name in packages} <= {need.split(">=")[0] for need in needs}
    assert [name for name in imported if "._" in name] == []
