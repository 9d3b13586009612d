"""Steady states that are hard to reach or to weigh: slow spirals, deep wells and rough points."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sample_models as models

import rmf_edu as rmf
from rmf_edu.support import collect_warnings
from rmf_edu.truth import stationary


@pytest.mark.slow
@pytest.mark.parametrize("states", ["AB", "BA"])
def test_wells_too_deep_for_floats(states):
    moves = {("A", "B"): "0.001 + 0.5*m_B^2", ("B", "A"): "0.001 + 0.48*m_A^2"}
    law = rmf.exact_steady_state(rmf.Model(list(states), moves, {}, {"A": 1}), 1200)
    assert law.expect("m_B") == pytest.approx(0.99799115, abs=1e-8)


def test_logarithms_agree_with_floats_and_have_a_limit(monkeypatch):
    model = models.three_states()
    in_floats = rmf.exact_steady_state(model, 12).distribution
    monkeypatch.setattr(stationary, "LONGEST_WAIT", 1)
    np.testing.assert_allclose(rmf.exact_steady_state(model, 12).distribution, in_floats, rtol=1e-9)
    monkeypatch.setattr(stationary, "MOST_IN_LOGS", 50)
    with pytest.raises(rmf.NoSteadyStateError, match="floats cannot weigh"):
        rmf.exact_steady_state(model, 12)


@pytest.mark.parametrize("states", ["IS", "SI"])
def test_extinction_is_certain_however_long_it_takes(states):
    model = rmf.Model(list(states), {("S", "I"): "0.9*m_I", ("I", "S"): 0.1}, {}, [1, 1])
    assert rmf.exact_steady_state(model, 600).expect("S == N") == 1


def test_two_traps_are_found_however_far_one_is():
    with pytest.raises(rmf.NoSteadyStateError, match=r"not unique.*\(0, 1200\) and \(1200, 0\)"):
        rmf.exact_steady_state(models.pair("0.5*m_B^2", "0.5*m_A^2", (1, 1199)), 1200)


@pytest.mark.parametrize("states", list(itertools.permutations("SIRD"))[::3], ids="".join)
def test_not_smooth_where_all_are_dead(states):
    moves = {("S", "I"): "0.3*m_I/(m_S + m_I + m_R)", ("I", "R"): 0.1, ("I", "D"): 0.01, ("R", "S"): 0.05}
    with pytest.raises(rmf.NoSteadyStateError, match="not smooth"):
        rmf.steady_state(rmf.Model(states, moves, {}, {"S": 99, "I": 1}))


@pytest.mark.slow
@pytest.mark.versions
def test_a_removable_singularity_at_the_fixed_point_is_smooth():
    one, same = (models.sis(f, gamma=0.5) for f in ("0.3*(1 - cos(m_I))/m_I", "0.6*sin(m_I/2)^2/m_I"))
    np.testing.assert_allclose(
        [rmf.steady_state(model).mu for model in (one, same)], [[1, 0]] * 2, atol=1e-12
    )


def test_an_endemic_disease_with_a_life_of_seventy_years():
    moves = {("S", "I"): "0.3*m_I", ("I", "R"): 0.1, ("I", "S"): "1/25550", ("R", "S"): "1/25550"}
    with pytest.warns(rmf.AccuracyWarning, match="dies out in the end: once I == 0"):
        steady = rmf.steady_state(rmf.Model("S I R".split(), moves, {}, [0.99, 0.01, 0]))
    np.testing.assert_allclose(steady.mu, [0.33346380, 0.00026077, 0.66627543], atol=1e-8)


def spirals(count):
    """SEIR with slow births, and cyclic games whose weak mutation may or may not hold them together."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        birth, recover = 10 ** rng.uniform(-4.3, -3), rng.uniform(0.05, 0.2)
        moves = {
            (0, 1): f"{recover * rng.uniform(1.5, 4.5)}*m_2",
            (1, 2): rng.uniform(0.1, 0.5),
            (2, 3): recover,
        }
        yield rmf.Model(range(4), moves | {(k, 0): birth for k in (1, 2, 3)}, {}, [99, 0, 1, 0])
        rate = rng.uniform(0.02, 0.2)
        mutate = rate**2 / 9 * rng.choice([0.5, 1.1, 1.3, 2])
        game = {(i, (i + 1) % 3): f"{mutate} + {rate}*m_{(i + 1) % 3}" for i in range(3)}
        yield rmf.Model(range(3), game, {}, [6, 3, 1])


@pytest.mark.slow
@pytest.mark.parametrize("model", list(spirals(8)), ids=range(16))
def test_slow_spirals_against_plain_iteration(model):
    end = rmf.mean_field(model, 600_000)[-20_000:]
    if np.ptp(end, axis=0).max() > 0.05:
        with pytest.raises(rmf.NoSteadyStateError, match="does not settle"):
            rmf.steady_state(model)
    else:
        with collect_warnings():
            np.testing.assert_allclose(rmf.steady_state(model).mu, end.mean(axis=0), atol=1e-5)


def test_tiny_steps_from_two_threads():
    def steady(beta):
        return rmf.steady_state(models.sis(f"1e-7*(0.1 + {beta}*m_I)", gamma=1e-7)).mu[1]

    betas = np.array([2, 3, 4, 5])
    with ThreadPoolExecutor(2) as executor:
        m = np.array(list(executor.map(steady, betas)))
    np.testing.assert_allclose((1 - m) * (0.1 + betas * m), m)
