"""The one page against the engine, the paper's table, closed forms and real chains."""

import ast
import inspect
from functools import cache, partial
from math import comb

import numpy as np
import pytest
import sympy as sp
from scipy.stats import binom

import rmf_edu as rmf
from rmf_edu import textbook

pytestmark = pytest.mark.filterwarnings("ignore::rmf_edu.AccuracyWarning")
close = partial(np.testing.assert_allclose, rtol=0, atol=1e-9)
x = sp.Symbol("x")

PAPER = {"seir": 5, "wsn": 3, "majority_rule": 5, "two_state": 20}  # with an N for the exact chain
MODELS = [*PAPER, *range(8)]


def random_model(seed):
    """A ring of 2 to 4 states and some other moves, each with a non-linear probability."""
    rng = np.random.default_rng(seed)
    n = 2 + seed % 3
    shapes = ["m_{}*m_{}", "exp(-2*m_{})*m_{}", "m_{}/(1 + m_{})", "sin(m_{} + m_{})^2"]
    pairs = [
        (i, j) for i in range(n) for j in range(n) if i != j and (j == (i + 1) % n or rng.random() < 0.3)
    ]
    moves = {}
    for pair in pairs:
        shape = rng.choice(shapes).format(*rng.integers(n, size=2))
        moves[pair] = f"{rng.uniform(0.02, 0.1):.3f} + {rng.uniform(0.05, 0.2):.3f}*{shape}"
    return rmf.Model(range(n), moves, {}, 1 + rng.multinomial(6 - n, np.ones(n) / n))


def in_symbols(model):
    K = model.K.subs(
        {each: model.parameters[each.name] for each in model.K.free_symbols if each.name[:2] != "m_"}
    )
    m = [sp.Symbol(f"m_{state}") for state in model.states]
    return K.subs({each: sp.Symbol(each.name) for each in K.free_symbols}), m


@cache
def case(name):
    model = getattr(rmf.examples, name)() if name in PAPER else random_model(name)
    K, m = in_symbols(model)
    return model, K, m, *textbook.one_step(K, m)


def steady_state_of(model):
    K, m = in_symbols(model)
    return textbook.steady_state(*textbook.one_step(K, m), m, model.initial)


@pytest.mark.parametrize("name", MODELS)
def test_the_recursion_and_an_observable_agree_with_the_engine(name):
    model, _, m, phi, Gamma = case(name)
    mu, V, W = textbook.refine(phi, Gamma, m, model.initial, 200)
    engine = rmf.refine(model, 200)
    close(mu, engine.mu), close(V, engine.V), close(W, engine.W)
    h = sp.exp(-m[0]) * m[1] + m[-1] ** 3
    close(textbook.expect(h, m, mu[37], V[37], W[37], 30), engine.expect(h, 30)[37])


@pytest.mark.parametrize("name", MODELS)
def test_the_steady_state_agrees_with_the_engine(name):
    model, _, m, phi, Gamma = case(name)
    mu, V, W = textbook.steady_state(phi, Gamma, m, model.initial)
    engine = rmf.steady_state(model)
    close(mu, engine.mu), close(V, engine.V), close(W, engine.W)


@pytest.mark.parametrize("name", MODELS)
def test_the_chain_agrees_with_the_engine(name):
    (model, K, m, *_), N = case(name), PAPER.get(name, 6)
    counts, P = textbook.transition_matrix(K, m, N)
    engine_counts, engine_P = rmf.transition_matrix(model, N)
    rows = [counts.tolist().index(each) for each in engine_counts.tolist()]
    assert len(counts) == comb(N + len(m) - 1, N)
    close(P[np.ix_(rows, rows)], engine_P), close(P.sum(axis=1), 1)


def test_the_papers_table():
    model, K, m, phi, Gamma = case("seir")
    mu, V, _ = textbook.steady_state(phi, Gamma, m, model.initial)
    counts, P = textbook.transition_matrix(K, m, 10)
    assert mu.round(3).tolist() == [0.164, 0.119, 0.239, 0.478]
    assert (mu + V / 10).round(3).tolist() == [0.189, 0.116, 0.232, 0.464]
    stationary = np.linalg.matrix_power(P, 2**12)[0]
    close(stationary @ counts / 10, [0.191253, 0.115535, 0.231070, 0.462141], atol=1e-6)


def test_a_long_run_has_the_steps_of_the_exact_chain():
    _, K, m, *_ = case("two_state")
    path = textbook.simulate(K, m, [2, 1], 6000, np.random.default_rng(0))
    counts, P = textbook.transition_matrix(K, m, 3)
    assert path.shape == (6001, 2) and path[0].tolist() == [2 / 3, 1 / 3]
    visited, seen = np.rint(3 * path[:, 0]).astype(int), np.zeros((4, 4))
    np.add.at(seen, (visited[:-1], visited[1:]), 1)
    expected = seen.sum(axis=1, keepdims=True) * P
    assert counts[:, 0].tolist() == [0, 1, 2, 3]
    assert (abs(seen - expected) <= 4 * np.sqrt(expected)).all()


def test_a_row_that_round_off_takes_below_zero_can_be_simulated():
    m = sp.symbols("a b c")
    K = sp.Matrix(
        [
            [0.7 - 0.4 * m[0] - 0.3 * m[0] ** 2 - 1e-16, 0.3 + 0.4 * m[0], 0.3 * m[0] ** 2],
            *sp.eye(3)[1:, :].tolist(),
        ]
    )
    assert textbook.simulate(K, m, [5, 0, 0], 1, np.random.default_rng(0))[1, 0] == 0


@pytest.mark.parametrize(
    "model",
    [
        rmf.examples.two_state(alpha=0.75),
        rmf.examples.two_state(alpha=0.9),
        rmf.examples.two_state(alpha=0.75).with_initial([2, 1]),
        rmf.examples.majority_rule().with_initial([1, 0, 1, 0]),
        rmf.examples.seir(alpha_e=0, alpha_l=0),
        rmf.Model(["S", "I"], {("S", "I"): "0.5*m_I", ("I", "S"): 0.1}, initial=[1, 0]),
        rmf.Model(["a", "b"], {("a", "b"): "m_b", ("b", "a"): "m_a"}, initial=[0.3, 0.7]),
        rmf.Model(["a", "b"], {}, initial=[0.3, 0.7]),
        rmf.Model(range(5), {(0, 1): 0.5, (1, 2): 0.3, (2, 3): 0.2, (1, 4): "0.6*m_2"}, initial={0: 1}),
    ],
    ids=[
        "marginal",
        "cycle",
        "on it",
        "saddle",
        "continuum",
        "nobody ill",
        "drift alone",
        "no moves",
        "late",
    ],
)
def test_a_point_that_is_not_exponentially_stable_is_refused(model):
    with pytest.raises(ValueError, match="not settled|not exponentially stable|ever moves"):
        steady_state_of(model)


def test_a_continuum_is_refused_even_if_its_moves_come_late_and_then_stop():
    """The ill die only at the peak, near step 270. However many have died, they stay so."""
    m = sp.symbols("s i r d")
    die, infect = 0.004 / (1 + sp.exp(-200 * (m[1] - 0.25))), 0.04 * m[1] + 2e-5
    K = sp.Matrix([[0, infect, 0, 0], [0, 0, 0.01, die], [0.0008, 0, 0, 0], [0, 0, 0, 1]])
    with pytest.raises(ValueError, match="not exponentially stable"):
        textbook.steady_state(*textbook.one_step(K, m), m, [1, 0, 0, 0])


def test_a_symbol_e_is_not_eulers_number():
    m = sp.symbols("s e")
    K, start, p = sp.Matrix([[1 - 1 / (1 + sp.E), 1 / (1 + sp.E)], [0, 1]]), [1, 0], 1 / (1 + np.e)
    mu, V, W = textbook.refine(*textbook.one_step(K, m), m, start, 1)
    close(mu[1], [1 - p, p])
    close(textbook.expect(sp.E * m[1] ** 2, m, mu[1], V[1], W[1], 10), np.e * (p**2 + p * (1 - p) / 10))
    close(textbook.transition_matrix(K, m, 1)[1][1], [p, 1 - p])
    close(textbook.simulate(K, m, [10**8, 0], 1, np.random.default_rng(0))[1], mu[1], atol=2e-4)


def test_a_symbol_is_not_known_by_its_name_alone():
    pi, point = sp.Symbol("pi"), (np.array([0.5]), np.zeros(1), np.ones((1, 1)), 10)
    close(textbook.expect(sp.pi * pi, [pi], *point), np.pi / 2)
    with pytest.raises(TypeError):  # it would be derived as a constant, and then given x's value
        textbook.expect(sp.Symbol("x", positive=True) ** 2, [x], *point)


def test_one_fraction_is_enough_for_two_states():
    alpha = 0.74
    mu, V, W = textbook.steady_state([1 - alpha * x**2], alpha * x**2 * (1 - alpha * x), [x], [0.7])
    fixed = (np.sqrt(1 + 4 * alpha) - 1) / (2 * alpha)
    A = -2 * alpha * fixed
    spread = alpha * fixed**2 * (1 - alpha * fixed) / (1 - A**2)
    close([mu[0], V[0], W[0, 0]], [fixed, -alpha * spread / (1 - A), spread])


def test_rows_that_sum_to_1_only_where_the_fractions_do():
    """Wright and Fisher's model with mutation, whose mean is linear."""
    m = sp.symbols("a b")
    phi, Gamma = textbook.one_step(sp.Matrix([[0.9 * m[0] + 0.03, 0.9 * m[1] + 0.07]] * 2), m)
    steady = textbook.steady_state(phi, Gamma, m, [0.9, 0.1])
    for mu, V, W in (steady, [each[-1] for each in textbook.refine(phi, Gamma, m, [0.9, 0.1], 400)]):
        close([mu[0], V[0], W[0, 0]], [0.3, 0, 0.3 * 0.7 / (1 - 0.9**2)])


def mean_of_pairs(N, p, steps):
    """All are matched at random. A holder of a rumour tells its partner, or not, and may then forget."""
    P = np.zeros((N + 1, N + 1))
    for k in range(N + 1):
        mixed = np.arange(k % 2, min(k, N - k) + 1, 2)  # pairs with one holder
        seatings = [
            comb(N // 2, j) * 2**j * comb(N // 2 - j, (k - j) // 2) / comb(N, k) for j in mixed.tolist()
        ]
        told = seatings @ binom.pmf(range(N - k + 1), mixed[:, None], p)
        P[k] = np.convolve(told, binom.pmf(range(k + 1), k, 0.9))
    return np.linalg.matrix_power(P, steps)[N // 4] @ np.arange(N + 1) / N


def test_pairs_which_no_K_describes_have_an_error_of_order_1_over_N_squared():
    p, errors = 0.8, []
    Gamma = sp.Matrix([p * (1 - p) * x * (1 - x) + 2 * p**2 * x**2 * (1 - x) ** 2 + 0.09 * x])
    for N in (40, 80, 160):
        mu, V, _ = textbook.refine([0.9 * x + p * x * (1 - x) * N / (N - 1)], Gamma, [x], [0.25], 4)
        errors.append(mu[4, 0] + V[4, 0] / N - mean_of_pairs(N, p, 4))
    close(mean_of_pairs(40, p, 4), 0.78185354, atol=1e-8)
    close(np.divide(errors[:-1], errors[1:]), 4, atol=0.2)
    assert abs(errors[0]) < 2e-4


def test_a_random_start_against_the_exact_chain():
    _, K, m, phi, Gamma = case("two_state")
    start, N = np.array([0.7, 0.3]), 60
    mu, V, W = textbook.refine(phi, Gamma, m, start, 2, W0=np.diag(start) - np.outer(start, start))
    counts, P = textbook.transition_matrix(K, m, N)
    law = np.array([comb(N, k) * 0.7**k * 0.3 ** (N - k) for k in counts[:, 0].tolist()]) @ P @ P
    mean, square = law @ (counts[:, 0] / N), law @ (counts[:, 0] / N) ** 2
    close(N * (mean - mu[2, 0]), V[2, 0], atol=0.1 / N)
    close(N * (square - mean**2), W[2, 0, 0], atol=0.5 / N)


@pytest.mark.parametrize(
    "wrong", [{"start": [1]}, {"W0": [0.2, 0.2]}, {"W0": 0.2}, {"Gamma": sp.Matrix([1])}]
)
def test_a_wrong_shape_is_not_broadcast(wrong):
    _, _, m, phi, Gamma = case("two_state")
    with pytest.raises(ValueError, match="shape"):
        textbook.refine(**{"phi": phi, "Gamma": Gamma, "m": m, "start": [0.7, 0.3], "steps": 1} | wrong)


def test_the_page_imports_nothing_of_the_engine():
    imports = [
        node
        for node in ast.parse(inspect.getsource(textbook)).body
        if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    roots = {(getattr(node, "module", None) or node.names[0].name).split(".")[0] for node in imports}
    assert roots <= {"collections", "itertools", "typing", "numpy", "scipy", "sympy"}
