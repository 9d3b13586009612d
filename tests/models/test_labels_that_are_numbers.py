"""States and labels that are numbers or Booleans, and names that could mean a state or something else."""

import numpy as np
import pandas as pd
import pytest

import rmf_edu as rmf

ONE_IN_TEN = pd.Series([True] + [False] * 9).value_counts()
BEFORE, AFTER = [False] * 10 + [True] * 4, [True] + [False] * 9 + [True] * 3 + [False]
CROSSTAB = pd.crosstab(pd.Series(BEFORE), pd.Series(AFTER), normalize="index")


def two(states, initial=(9, 1), **parameters):
    a, b = states
    return rmf.Model(states, {(a, b): 0.2, (b, a): 0.1}, parameters, initial)


@pytest.mark.parametrize(
    "states", [[1, 0], ["1", "0"], [1.0, 0.0], [True, False], ["true", "false"]], ids=str
)
def test_false_and_true_are_0_and_1(states):
    for start in (ONE_IN_TEN, dict(ONE_IN_TEN), ONE_IN_TEN.rename(int), ONE_IN_TEN.rename(float)):
        assert two(states, start).initial.tolist() == [0.1, 0.9]
    K = rmf.Model.from_matrix(states, CROSSTAB, initial=[1, 0]).at([1, 0]).K
    np.testing.assert_allclose(K, [[0.75, 0.25], [0.1, 0.9]])


def test_false_and_true_are_no_positions():
    with pytest.warns(rmf.AccuracyWarning, match="the label 'False', which is not a state"):
        two(["ill", "well"], ONE_IN_TEN)
    with pytest.raises(rmf.ModelError, match="a row 'False', which is not a state"):
        rmf.Model.from_matrix(["ill", "well"], CROSSTAB, initial=[1, 0])


@pytest.mark.parametrize("states", [[1, 2], [1.0, 2.0], np.array([1.0, 2.0]), ["1", "2"]], ids=str)
@pytest.mark.parametrize("h", [2, 2.0, "2", np.int64(2)], ids=repr)
def test_a_number_that_is_a_label_is_that_states_count(states, h):
    assert rmf.exact(two(states), 10, 1).expect(h) == pytest.approx([1, 9 * 0.2 + 0.9])


@pytest.mark.parametrize(
    ("model", "event", "state"),
    [
        (two([1, 2]), "2 == N", "2"),
        (two([1.0, 2.0]), "2 >= 10", "2.0"),
        (two(["S", "R"], R=2), "R >= 10", "R"),
        (two(["S", "R"], R=2), "R >= 10 or S == 0", "R"),
        (two(["S", "R"], R=2), "R >= 10 and t > 3", "R"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_an_event_that_names_no_state_gets_a_warning(model, event, state):
    for call in (lambda: rmf.first_passage(model, 10, event), lambda: rmf.exact(model, 10, 1).expect(event)):
        with pytest.warns(rmf.AccuracyWarning, match=f"names no state.*`{state}`") as caught:
            call()
        assert len(caught) == 1


def test_the_backquotes_that_the_warning_advises_work():
    for model, event in [(two([1, 2]), "`2` == N"), (two(["S", "R"], R=2), "`R` >= 10")]:
        assert rmf.first_passage(model, 10, event).by(1)[1] == pytest.approx(0.2**9 * 0.9)


def test_an_event_of_parameters_alone_gets_a_warning_but_one_in_time_does_not():
    with pytest.warns(rmf.AccuracyWarning, match="names no state"):
        rmf.first_passage(two(["S", "I"], beta=2), 10, "beta > 3")
    assert rmf.first_passage(two([1, 2]), 10, "t >= 2").by(2).tolist() == pytest.approx([0, 0, 1])


def sir(infection, **parameters):
    moves = {("S", "I"): infection, ("I", "R"): 0.1}
    return rmf.Model(["S", "I", "R"], moves, {"R": 2, **parameters}, [7, 2, 1])


@pytest.mark.parametrize("h", ["I + R >= 5", "I + R", "(I + R)/N", "N - R", "I > R", "2*R + I", "R == N"])
def test_a_parameter_in_the_place_of_a_count_gets_a_warning(h):
    with pytest.warns(rmf.AccuracyWarning, match="the parameter R.*`R`") as caught:
        rmf.exact(sir("0.1*R*m_I"), 10, 1).expect(h)
    assert len(caught) == 1


@pytest.mark.parametrize("infection", ["0.2*I/(S + I + R)", "0.2*I/(N - R)", "0.2*I/alive", "0.2*(I > R)"])
def test_so_it_does_in_a_transition(infection):
    with pytest.warns(rmf.AccuracyWarning, match="the parameter R.*`R`"):
        sir(infection, alive="S + I + R")


@pytest.mark.parametrize(
    ("h", "value"), [("R*S/N", 1.4), ("(R - 1)*I", 2), ("m_S > 1/R", 1), ("I + `R`", 3), ("S - N/R", 2)]
)
def test_a_parameter_with_a_states_name_is_otherwise_used_in_silence(h, value):
    assert rmf.exact(sir("1 - (1 - R/N)^I"), 10, 0).expect(h) == pytest.approx([value])
