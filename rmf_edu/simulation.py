"""The truth for any population, up to sampling error: many runs at once, on counts."""

import math
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arguments import MAX_MEMORY, Array, require_memory, whole
from .binomial import binomial
from .errors import ModelError, shorten
from .model import Model, evaluate, require_model, start_counts
from .observables import H, Observable
from .work import in_order, progress_bar, stop_if_called_off, usable_cores

CHUNK = 25_000  # runs. The split never depends on the machine, so a seed gives one result everywhere.


@dataclass
class _Moments:
    """The mean of some runs at each step, and their summed squared deviations from it."""

    runs: int
    mean: Array  # the fractions, and then the observables
    products: Array  # of the fractions, in pairs
    squares: Array  # of the observables
    infinite: Array  # ±∞ where an observable was, and 0 elsewhere

    def absorb(self, other: "_Moments") -> None:
        """Pool with other runs (Chan, Golub and LeVeque, 1979)."""
        n, total = self.products.shape[-1], self.runs + other.runs
        gap, weight = other.mean - self.mean, self.runs * other.runs / total
        self.products += other.products + weight * gap[:, :n, None] * gap[:, None, :n]
        self.squares += other.squares + weight * gap[:, n:] ** 2
        self.mean += gap * (other.runs / total)
        with np.errstate(invalid="ignore"):
            self.infinite += other.infinite
        self.runs = total


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Statistics over the runs at each step. `paths[t, r]` is M(t) in run r, for the runs that were kept.

    >>> simulate(rmf.examples.seir(), N=10, steps=5, runs=100, seed=1, keep=3).paths.shape
    (6, 3, 4)
    """

    model: Model
    N: int
    runs: int
    paths: Array
    _moments: _Moments
    _formulas: list[Any]

    def mean(self) -> Array:
        """The estimate of E[M]: (1/runs) Σ_r M_r.

        >>> simulate(rmf.examples.two_state(), N=1000, steps=1, runs=10_000, seed=1).mean()[1].round(2)
        array([0.71, 0.29])
        """
        return self._moments.mean[:, : len(self.model.states)].copy()

    def covariance(self) -> Array:
        """The estimate of cov M: Σ_r (M_r − mean)⊗² / (runs − 1).

        >>> runs = simulate(rmf.examples.two_state(), N=10, steps=1, runs=100_000, seed=1)
        >>> runs.covariance()[1, 0].round(3)
        array([ 0.017, -0.017])
        """
        return self._moments.products / self._freedom()

    def expect(self, h: H) -> Any:
        """The estimate of E[h(M)], for h among the `observables`: (1/runs) Σ_r h(M_r).

        >>> runs = simulate(rmf.examples.two_state(), 10, 1, runs=100_000, seed=1, observables=["m_0^2"])
        >>> runs.expect("m_0^2").round(1)
        array([0.5, 0.5])
        """
        observable, columns = self._find(h)
        means = self._moments.mean[:, len(self.model.states) :] + self._moments.infinite
        return observable.result(means[:, columns])

    def stderr(self, h: "H | None" = None) -> Any:
        """The standard error of `mean()`, or of `expect(h)`: √(sample variance / runs).

        >>> simulate(rmf.examples.two_state(), N=10, steps=1, runs=10_000, seed=1).stderr()[1].round(4)
        array([0.0013, 0.0013])
        """
        if h is None:
            squares = np.diagonal(self._moments.products, axis1=1, axis2=2)
            return np.sqrt(squares / self._freedom() / self.runs)
        observable, columns = self._find(h)
        squares = np.where(self._moments.infinite == 0, self._moments.squares, np.inf)[:, columns]
        return observable.result(np.sqrt(squares / self._freedom() / self.runs))

    def _freedom(self) -> int:
        if self.runs < 2:
            raise ValueError("One run shows no spread: a covariance or a standard error needs runs >= 2.")
        return self.runs - 1

    def _find(self, h: H) -> tuple[Observable, list[int]]:
        observable = Observable(self.model, h)
        for formula, label in zip(observable.formulas, observable.labels, strict=True):
            if formula not in self._formulas:
                raise ModelError(
                    f"{shorten(label)} was not recorded, and the runs are not stored. Simulate again with "
                    f"observables=['{shorten(label)}']."
                )
        return observable, [self._formulas.index(formula) for formula in observable.formulas]

    def __repr__(self) -> str:
        return f"<Simulation: N = {self.N}, {len(self.paths) - 1} steps, {self.runs} runs>"


def simulate(
    model: Model,
    N: int,
    steps: int,
    runs: int,
    seed: Any = None,
    observables: "Iterable[H] | H" = (),
    keep: int = 0,
    executor: Executor | None = None,
    *,
    max_memory: float = MAX_MEMORY,
) -> Simulation:
    """Independent runs of N objects. At each step, those in state i split as Multinomial(N M_i, K_i(M)).

    Parameters
    ----------
    seed
        An integer, or anything else that `numpy.random.default_rng` takes. The executor has no effect on
        the result.
    observables
        The h for which `.expect(h)` and `.stderr(h)` will be wanted.
    keep
        How many runs to store whole, in `.paths`.
    executor
        Any `concurrent.futures` executor. By default, a thread for each usable core.

    Examples
    --------
    >>> simulate(rmf.examples.seir(), N=10, steps=50, runs=100_000, seed=1).mean()[-1].round(2)
    array([0.16, 0.13, 0.27, 0.44])
    """
    require_model(model)
    N, steps, runs = whole(N, "N", least=1), whole(steps, "steps"), whole(runs, "runs", least=1)
    keep, n = whole(keep, "keep", most=runs), len(model.states)
    if executor is not None and not isinstance(executor, Executor):
        raise ValueError(
            "executor must be a concurrent.futures executor. For Dask, pass client.get_executor()."
        )
    try:
        entropy = np.random.default_rng(seed).integers(2**32, size=4).tolist()
    except (TypeError, ValueError):
        entropy = np.random.default_rng(whole(seed, "seed")).integers(2**32, size=4).tolist()
    listed = (
        observables
        if isinstance(observables, Iterable) and not isinstance(observables, str)
        else [observables]
    )
    formulas = list(dict.fromkeys(f for h in listed for f in Observable(model, h).formulas))

    width = n + len(model._kernel.moves) + len(formulas)
    chunks = math.ceil(runs / min(CHUNK, math.ceil(10**6 / width)))
    chunk_bytes = 8 * (steps + 1) * (n * n + n + 3 * len(formulas)) + 48 * width * math.ceil(runs / chunks)
    paths_bytes = 16 * (steps + 1) * keep * n
    work = f"Simulating {n} states for {steps} steps, with {keep} runs kept,"
    require_memory(4 * chunk_bytes + paths_bytes, max_memory, work, "Take fewer steps, keep fewer runs")
    ahead = int(min(256 if executor else 2 * usable_cores(), (max_memory - paths_bytes) / chunk_bytes - 3))
    start = start_counts(model, N)

    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar("simulation", chunks * (steps + 1)))
        executor = executor or stack.enter_context(ThreadPoolExecutor(usable_cores()))
        threads, stop = isinstance(executor, ThreadPoolExecutor), threading.Event()
        stack.callback(stop.set)

        def tick() -> None:  # a thread can report each step, and be stopped in the middle of a chunk
            stop_if_called_off(stop)
            bar.update()

        def job(k: int) -> tuple[Any, ...]:
            first, last = k * runs // chunks, (k + 1) * runs // chunks
            stored, spawned = max(0, min(keep, last) - first), np.random.SeedSequence(entropy, spawn_key=[k])
            return model, start, steps, last - first, stored, formulas, spawned, tick if threads else None

        results = stack.enter_context(closing(in_order(executor, _run, map(job, range(chunks)), ahead)))
        moments, paths = next(results)
        kept = [paths]
        for more, paths in results:
            moments.absorb(more)
            kept += [paths] if paths.size else []
            bar.update(0 if threads else steps + 1)
    return Simulation(model, N, runs, np.concatenate(kept, axis=1), moments, formulas)


def _run(
    model: Model,
    start: Array,
    steps: int,
    runs: int,
    keep: int,
    formulas: list[Any],
    seed: np.random.SeedSequence,
    tick: Callable[[], None] | None,
) -> tuple[_Moments, Array]:
    """One chunk. `counts[i, r]` is the number of objects in state i in run r."""
    rng, N, n, k = np.random.default_rng(seed), start.sum(), len(start), len(formulas)
    h = Observable(model, formulas) if formulas else None
    shapes = [(n + k,), (n, n), (k,), (k,)]
    moments = _Moments(runs, *(np.zeros((steps + 1, *shape)) for shape in shapes))
    paths = np.empty((steps + 1, keep, n))

    # Which rows of K never change. Each gets tables for its draws, so there must not be many.
    kernel, fractions = model._kernel, set(model._kernel.fractions)
    recurring = [
        len(kernel.moves) <= 16 and not any(fractions & p.free_symbols for p in row.values())
        for row in kernel.rows
    ]

    counts = np.repeat(start[:, None], runs, axis=1)
    for t in range(steps + 1):
        if tick:
            tick()
        m = counts / N
        paths[t] = m[:, :keep].T
        moments.mean[t, :n], deviation = _centre(m)
        moments.products[t] = deviation @ deviation.T
        if h:
            values = h(m.T).T
            with np.errstate(invalid="ignore"):
                moments.infinite[t] = np.where(np.isinf(values), values, 0).sum(axis=1)
            moments.mean[t, n:], deviation = _centre(np.where(np.isinf(values), 0, values))
            moments.squares[t] = (deviation**2).sum(axis=1)
        if t < steps:
            counts = _step(model, counts, evaluate(model, m.T).moves.T, rng, recurring)
    return moments, paths


def _centre(values: Array) -> tuple[Array, Array]:
    """The mean of each row, and the deviations from it: exactly zero if the runs all agree."""
    deviation = values - values[:, :1]
    shift = deviation.mean(axis=1, keepdims=True)
    deviation -= shift
    return (values[:, :1] + shift)[:, 0], deviation


def _step(model: Model, counts: Array, p: Array, rng: np.random.Generator, recurring: list[bool]) -> Array:
    """Each state's multinomial split, drawn as one binomial for each way out of it."""
    kernel, after = model._kernel, counts.copy()
    for i, exits in enumerate(kernel.exits):
        undecided, unspent = counts[i], 1.0
        for e in exits:
            chance = p[e] if e == exits[0] else np.minimum(p[e] / np.maximum(unspent, 1e-300), 1)
            movers = binomial(undecided, chance, rng, recurring[i])
            after[i] -= movers
            after[kernel.target[e]] += movers
            if e != exits[-1]:
                undecided, unspent = undecided - movers, unspent - p[e]
    return after
