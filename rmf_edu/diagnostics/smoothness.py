"""What no derivative on the mean field shows: a kink, a jump or a sharp bend that the population reaches."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..formulas import Formulas, batches
from ..models import (
    Evaluation,
    Observable,
    Subspace,
    Switch,
    describe_term,
    drift_terms,
    evaluate,
    state_graph,
    switches,
    with_size,
)
from ..support import ROUND_OFF, Array, first_place, quiet_floats
from ..theory import Refinement, deviation
from .ranges import observed_range
from .wording import Finding

NEAR, NEAR_OBJECTS = 3, 2  # the distance to a kink or a jump, in standard deviations plus objects
NEAR_WITH_VARIABLES = 4  # standard deviations: a variable can remember one visit in thousands of steps
FARTHEST = 1e5  # standard deviations; a move that long comes less than once in 10⁹ steps
LONGEST_DELAY = 4  # steps that a move may take to reach a switch, from one variable to the next
NO_EFFECT = 1e-9  # a difference between the two sides of a switch
LARGE_EFFECT = 0.01  # of a bend, as a share of the range of a fraction or of an observable
MOST_LINES = 100  # along which a bend is looked for, over all the steps

# Distances along a line, in standard deviations, with their weights under the normal law. The first is so
# short that it gives the parabola which the expansion takes a formula for.
DISTANCES = np.array([0.02, 0.5, 1, 1.5, 2, 2.5, 3, 3.5])
WEIGHTS = 0.5 * np.exp(-(DISTANCES**2) / 2) / np.sqrt(2 * np.pi)


@quiet_floats()
def near_switch(refined: Refinement, N: int, h: Observable | None, in_h: bool) -> Finding | None:
    """Each switch in h, or in K, is looked for on the path, and beside it where its gap changes fastest."""
    found, of = switches(refined.model, h, in_h)
    if not found:
        return None
    rows = slice(None if in_h else -1)  # K is not used at the end of the path
    mu, W = (refined.mu[None], refined.W[None]) if refined.is_steady else (refined.mu[rows], refined.W[rows])
    steps, space = np.arange(len(mu)), Subspace(refined.model)
    at = _at(refined, N, mu, steps)
    gaps = at.values(of, ROUND_OFF)

    # The slopes are taken just off the path, since on it a gap such as (A − B)² − 4 may be flat.
    off_path = mu * (1 + 1e-6 * np.linspace(0, 1, mu.shape[1]))
    slopes = _at(refined, N, off_path, steps).unchecked_derivative(1, of).dense()
    lines = _lines(slopes, W, N)

    # A rare move takes a count many standard deviations at once, so the reach is a few objects longer.
    # Where objects come in clusters, as cases do, a count's variance over its mean is a cluster's size.
    clusters = (W.diagonal(axis1=1, axis2=2) / (abs(mu) + 1e-9))[:, : len(refined.model.states)]
    objects = np.rint(NEAR_OBJECTS * clusters.max(axis=1, initial=1))
    distance = NEAR_WITH_VARIABLES if refined.model.variables else NEAR
    further = np.nan_to_num(_largest_move(refined, N, slopes, objects) / deviation(slopes, W, N))
    shifts = np.fmin(distance + further, FARTHEST)[..., None] * lines

    # A variable such as (A − B)² has a bias, and no spread in W. At k deviations it is k² times that bias.
    bias = np.atleast_2d(refined.V)[: len(mu)] / N
    is_flat = abs(bias) > np.atleast_2d(refined.spread(N))[: len(mu)] + ROUND_OFF
    is_flat[:, : len(refined.model.states)] = False
    biased = [_at(refined, N, mu + distance**2 * bias * is_flat, steps)] if is_flat.any() else []
    is_random: Any = lines.any(axis=2)
    for each in biased:
        is_random |= abs(each.values(of, ROUND_OFF) - gaps) > ROUND_OFF

    ends = [_at(refined, N, mu[each], steps[each]) for each in (slice(-1), slice(1, None))]
    in_reach: list[Switch] = []
    for k, switch in enumerate(found):
        beside = [_at(refined, N, space.project(x), steps) for x in (mu - shifts[:, k], mu + shifts[:, k])]
        beside += biased
        around = np.array([gaps[:, k], *(each.values(of, ROUND_OFF)[:, k] for each in beside)])
        met = _is_met(switch, around) & is_random[:, k]

        # One condition of "B == 1 and D == 1" has an effect only where the other holds too.
        others = [each for each in in_reach if each.owner == switch.owner]
        near = _has_effect(switch, [at, *beside], met, others)
        if met.any():
            in_reach.append(switch)

        crossed = _has_effect(switch, ends, _is_met(switch, np.array([gaps[:-1, k], gaps[1:, k]]), False), [])
        facts: dict[str, Any] = {"N": N, "switch": "kink" if switch.kind == "kink" else "jump"}
        if crossed.any():
            return Finding("switch crossed", switch.owner, [int(crossed.argmax()) + 1], **facts)
        if near.any():
            when = [] if refined.is_steady else [int(near.argmax())]
            facts |= {"distance": distance, "objects": int(objects[near.argmax()])}
            return Finding("switch near", switch.owner, when, **facts)
    return None


def _largest_move(refined: Refinement, N: int, slopes: Array, objects: Array) -> Array:
    """The most that these objects change each gap by one transition: at once, or as variables pass it on."""
    mu, largest = np.atleast_2d(refined.mu), np.zeros(slopes.shape[:-1])
    n, width = mu.shape[1], len(state_graph(refined.model).source)
    for rows in batches(len(slopes), n * width):
        earlier = np.maximum(np.arange(len(slopes))[rows] - 1, 0)
        at = _at(refined, N, mu[earlier], earlier)
        shifts = (at.jumps(np.eye(n)) * (at.f > 0)[:, None] * objects[rows, None, None] / N).swapaxes(1, 2)
        for delay in range(1 + min(len(refined.model.variables), LONGEST_DELAY)):
            if delay:
                moved = _at(refined, N, (at.x[:, None] + shifts).reshape(-1, n), earlier.repeat(width))
                shifts += moved.drift.reshape(shifts.shape) - at.drift[:, None]
            changes = np.nan_to_num(abs(shifts @ slopes[rows].swapaxes(1, 2)))
            largest[rows] = np.maximum(largest[rows], changes.max(axis=1, initial=0))
    return largest


def _is_met(switch: Switch, gaps: Array, touching: bool = True) -> Array:
    """For each point (row) and step, whether the switch lies between the points, or on this one."""
    low, high = np.fmin.reduce(gaps), np.fmax.reduce(gaps)
    if switch.kind == "floor":
        return np.broadcast_to(np.floor(low) < np.floor(high), gaps.shape)
    return ((low < -ROUND_OFF) & (high > ROUND_OFF)) | ((abs(gaps) <= ROUND_OFF) & touching)


def _has_effect(switch: Switch, points: list[Evaluation], met: Array, others: list[Switch]) -> Array:
    """At each step, whether the switch changes anything at a point where it is met."""
    if met.any():
        met = met & (np.array([switch.effect(each, others) for each in points]) > NO_EFFECT)
    return np.any(met, axis=0)


def bend_in_K(refined: Refinement, N: int, h: Observable | None) -> Finding | None:
    """A bend in a transition's flow, or in the update of a variable that matters to h."""
    if drift_terms(refined.model).is_polynomial:
        return None
    steps, missed = _beyond_the_parabola(refined, N, drift_terms(refined.model))

    # What a step misses adds up for as long as a disturbance lasts. That is about 2 W/Γ steps in a state,
    # and 1/(1 − A) in a variable.
    graph, at = state_graph(refined.model), _at(refined, N, np.atleast_2d(refined.mu)[steps], steps)
    W = np.atleast_2d(np.diagonal(refined.W, axis1=-2, axis2=-1))[steps]
    lasts = 2 * W / np.maximum(at.Gamma.diagonal(axis1=1, axis2=2), 1e-200)
    lasts = np.minimum(lasts[:, graph.source], lasts[:, graph.target])
    if refined.model.variables:
        kept = abs(at.A.diagonal(axis1=1, axis2=2)[:, graph.n :])
        lasts = np.hstack([lasts, 1 / np.maximum(1 - kept, 1e-6)])
        missed[:, len(graph.source) :] /= refined.scale(N, h)[graph.n :]
    if not refined.is_steady:
        lasts = np.minimum(lasts, steps[:, None])
    return _bend(refined, N, steps, missed * lasts > LARGE_EFFECT, partial(describe_term, refined.model))


def bend_in_h(refined: Refinement, N: int, h: Observable) -> Finding | None:
    if h.compiled.is_polynomial:
        return None
    steps, missed = _beyond_the_parabola(refined, N, h.compiled)
    low, high = observed_range(refined, N, h)
    large = missed > LARGE_EFFECT * (high - low) + ROUND_OFF
    return _bend(refined, N, steps, large, h.name)


def _bend(
    refined: Refinement, N: int, steps: Array, large: Array, describe: Callable[[int], str]
) -> Finding | None:
    if not large.any():
        return None
    row, k = first_place(large)
    return Finding("sharp bend", describe(k), [] if refined.is_steady else [steps[row]], N=N)


def _at(refined: Refinement, N: int, m: Array, steps: Array) -> Evaluation:
    return evaluate(with_size(refined.model, N), m, steps)


def _lines(slopes: Array, W: Array, N: int) -> Array:
    """For each row of slopes, the typical M − μ when its product with that row is one standard deviation."""
    return np.nan_to_num(slopes @ W / (N * deviation(slopes, W, N)[..., None]), posinf=0, neginf=0)


@quiet_floats()
def _beyond_the_parabola(refined: Refinement, N: int, of: Formulas) -> tuple[Array, Array]:
    """Some steps, and at each how far the mean of each formula is from that of its parabola.

    M is taken to be normal along a line through μ. There is a line for each of the formulas' linear forms.
    """
    mu, n = np.atleast_2d(refined.mu), refined.mu.shape[-1]
    H = of.forms.matrix(_at(refined, N, mu[:1], np.zeros(1, dtype=int)).inputs(of))
    last = max(len(mu) - 2, 0)  # K need not be defined at the end of the path
    steps = np.unique(np.linspace(last, 0, max(MOST_LINES // max(len(H), 1), 2)).astype(int))
    lines = _lines(H, refined.W.reshape(-1, n, n)[steps], N)

    shifts = np.multiply.outer(np.r_[0, DISTANCES], lines)  # distance, step, line, state
    fits = abs(shifts) <= mu[steps, None]
    inside: Array = np.all(fits[..., : len(refined.model.states)], axis=-1, keepdims=True)
    points = mu[steps, None] + np.array([shifts, -shifts]) * inside
    times = np.broadcast_to(steps[:, None], points.shape[:-1])
    values = _at(refined, N, points.reshape(-1, n), times.ravel()).values(of, ROUND_OFF)
    values = values.reshape(*times.shape, -1).sum(axis=0)

    bend = values[1:] - values[0]
    parabola = np.multiply.outer((DISTANCES / DISTANCES[0]) ** 2, bend[0])
    missed = np.tensordot(WEIGHTS, np.nan_to_num((bend - parabola) * inside[1:]), 1)
    return steps, abs(missed).max(axis=1, initial=0)
