"""What a warning is about, what it advises, and that the same call always gives the same one."""

import pytest
from sample_models import pair, sis
from scipy.stats import binom

import rmf_edu as rmf
from rmf_edu.support import collect_warnings


def warnings_of(call):
    with collect_warnings() as messages:
        call()
    return messages


def machines(**variables):
    moves = {("ok", "down"): 0.0005, ("down", "ok"): 1}
    return rmf.Model(["ok", "down"], moves, {}, [100, 0], variables={k: (z, 0) for k, z in variables.items()})


def lockdown():
    moves = {("S", "I"): "0.01 + 0.3*m_I*(1 - 0.9*lock)", ("I", "S"): 0.1, ("I", "D"): 0.0002}
    variables = {"new": ("N*flow(I, D)", 0), "lock": ("max(lock, new >= 1)", 0)}
    return rmf.Model(["S", "I", "D"], moves, {}, [90, 10, 0], variables=variables)


def test_days_with_an_outage_are_no_silent_zero():
    model = machines(outages="outages + (down >= 1)")
    truth = rmf.simulate(model, 100, 365, 500, seed=0).mean()[-1, 2]
    assert truth == pytest.approx(364 * binom.sf(0, 100, 0.0005), abs=0.6)
    with pytest.warns(rmf.AccuracyWarning, match=r"2 objects.* a jump of outages \+ \(down >= 1\)"):
        assert rmf.refine(model, 365).expect("outages", 100)[-1] == 0


@pytest.mark.parametrize(
    ("model", "h"),
    [
        (lockdown(), "I"),
        (machines(z="z + (down >= 2)"), "z"),
        (machines(z="z + max(0, down - 1)"), "z"),
        (machines(z="z + floor(down)"), "z"),
        (machines(a="down", b="a", z="z + (b > 0.9)"), "z"),
        (machines(), "m_ok + 50*(down >= 1)"),
        (pair("0.0002 + 0.5*(B >= 1)", 1, [100, 0]), "B"),
        (pair("0.005 + 0.5*(B >= 4)", 1, [100, 0]), "B"),
        (machines(y="down^2", z="z + (y > 0.5)"), "z"),
        (machines(y="down", z="z + (y >= 1 and down >= 1)"), "z"),
    ],
    ids=["lockdown", "two", "kink", "floor", "delayed", "observable", "K", "four", "square", "both"],
)
def test_a_switch_within_two_objects_is_near(model, h):
    result = rmf.refine(model, 60)
    for call in (lambda: result.expect(h, 100), lambda: result.estimated_error(100, h)):
        (message,) = warnings_of(call)
        assert "The expansion sees only one side" in message


def with_z(moves, N, update):
    states = dict.fromkeys(state for move in moves for state in move)
    return rmf.Model(states, moves, {}, {"S": N}, variables={"z": (update, 0)})


CLUSTERS = {("S", "I"): "0.00002 + 0.4*m_I", ("I", "S"): 0.5}
TWO_RARE = {("S", "A"): 0.001, ("S", "B"): 0.001, ("A", "S"): 0.5, ("B", "S"): 0.5}


@pytest.mark.parametrize(
    ("moves", "N", "update"),
    [
        (CLUSTERS, 1000, "1 if I >= 5 else z"),
        (CLUSTERS, 1000, "z + (I >= 9)"),
        ({("S", "I"): 0.005, ("I", "S"): 0.5}, 100, "max(z, I >= 6)"),
        (TWO_RARE, 100, "z + (A == 1 and B == 1)"),
        (TWO_RARE, 100, "z + (1 <= A <= 2 and 1 <= B <= 2)"),
        (TWO_RARE, 100, "z + (A == 1 and not (B < 1 or B > 1))"),
        (TWO_RARE, 100, "z + ((A - B)^2 >= 4)"),
        (TWO_RARE, 100, "z + (A - B)^4"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_variable_that_only_the_runs_move_is_no_silent_zero(moves, N, update):
    model = with_z(moves, N, update)
    assert rmf.simulate(model, N, 200, 500, seed=0).mean()[-1, -1] > 0.03
    with pytest.warns(rmf.AccuracyWarning):
        assert rmf.refine(model, 200).mean(N)[-1, -1] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    "update",
    [
        "z",
        "z + (A == 1 and B == 9)",
        "z + (A == 1 and B == 1 and t > 99)",
        "z + N - S - A - B",
        "z + (t > 99)*A",
    ],
)
def test_a_variable_that_stays_at_zero_is_silent(update):
    assert rmf.refine(with_z(TWO_RARE, 100, update), 60).mean(100)[-1, -1] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("update", "start", "condition"),
    [("(m_I - m_S)^2", 0, "z > 0.02"), ("m_I*m_S", 0.25, "z < 0.245"), ("z + (m_I - 0.5)^2", 0, "z > 0.003")],
)
def test_a_threshold_on_a_variable_with_a_bias_and_no_spread(update, start, condition):
    moves = {("S", "I"): f"0.3 + 0.4*({condition})", ("I", "S"): 0.3}
    model = rmf.Model(["S", "I"], moves, {}, [50, 50], variables={"z": (update, start)})
    assert rmf.simulate(model, 100, 20, 500, seed=0).mean()[-1, 1] > 0.6
    with pytest.warns(rmf.AccuracyWarning, match="a jump"):
        assert rmf.refine(model, 20).mean(100)[-1, 1] == pytest.approx(0.5)


def test_a_switch_many_objects_away_is_silent():
    assert rmf.refine(machines(z="z + (down >= 5)"), 60).expect("z", 100)[-1] == 0


@pytest.mark.parametrize("update", ["z + (I >= 66)", "z + exp(30*m_I)", "z + 1/(1 + exp(300*(0.7 - m_I)))"])
def test_a_warning_is_about_the_variables_that_matter(update):
    variables = {"z": (update, 0), "after": ("z", 0), "total": ("total + flow(S, I)", 0)}
    moves = {("S", "I"): "0.01 + 0.3*m_I", ("I", "S"): 0.1}
    result = rmf.refine(rmf.Model(["S", "I"], moves, {}, [90, 10], variables=variables), 60)
    for h in ("total", "I", "total^2"):
        result.expect(h, 100), result.estimated_error(100, h)
    for call in (lambda: result.expect("after", 100), lambda: result.mean(100)):
        (message,) = warnings_of(call)
        assert message.endswith("Check with simulate, which does not rest on the expansion.")


def test_only_a_state_with_a_way_out_can_be_emptied():
    (message,) = warnings_of(lambda: rmf.refine(pair("0.5*m_B", 0, [99, 1]), 30).mean(100))
    assert "holds few objects" in message and "empty" not in message
    assert "can empty" in warnings_of(lambda: rmf.refine(sis("0.5*m_I", [99, 1]), 30).mean(100))[0]


def test_no_message_sends_a_model_with_variables_to_the_exact_chain():
    def with_variable(forth, back, update="z/2 + m_B"):
        moves = {("A", "B"): forth, ("B", "A"): back}
        return rmf.Model(["A", "B"], moves, {}, [7, 3], variables={"z": (update, 0)})

    messages = warnings_of(lambda: rmf.steady_state(with_variable("0.4*m_B", 0.1)))
    messages += warnings_of(lambda: rmf.refine(with_variable(0.001, 0.9), 9).quantile(0.01, "B", 10))
    for call in (
        lambda: rmf.steady_state(with_variable("0.4*m_B", "0.4*m_A")),
        lambda: rmf.steady_state(with_variable("0.1*(t < 3)", 0.1)),
        lambda: rmf.refine(with_variable(0.1, 0.1), 3).expect("B == 0", 10),
        lambda: rmf.refine(with_variable(0.1, 0.1, "sqrt(z)"), 3),
    ):
        with pytest.raises(ValueError) as caught:
            call()
        messages.append(str(caught.value))
    assert len(messages) == 6
    assert all(
        "simulate" in each and "first_passage" not in each and "exact" not in each for each in messages
    )


def test_a_warning_does_not_depend_on_earlier_calls():
    """The 1/N² term fits in max_memory, but not in the share of it that a warning may use."""
    result = rmf.refine(rmf.examples.seir(), 7000)
    before = warnings_of(lambda: result.mean(8))
    result.estimated_error(8)
    assert warnings_of(lambda: result.mean(8)) == before and "too much work" in before[0]


def test_a_memory_limit_does_not_depend_on_earlier_calls():
    product = "*".join(f"(1 + m_{i})" for i in range(6))
    model = rmf.Model(range(6), {(0, 1): f"{product}/9"}, {}, [1] * 6)
    for _ in range(2):
        with pytest.raises(rmf.TooLargeError, match="derivatives of order 2"):
            rmf.refine(model, 1, max_memory=30_000)
        rmf.refine(model, 1)
