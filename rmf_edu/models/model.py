"""A population model: its states, its transition matrix K(m), its parameter values and its start."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from .. import reading
from ..formulas import Formula, canonical, greek, standard
from ..support import Array, ModelError, real, shorten, suggest, whole
from . import symbolic
from .dynamics import Dynamics
from .evaluation import Evaluation
from .rounding import round_to_counts
from .setting import Setting
from .slips import check_for_slips
from .typesetting import model_as_latex

Transitions = Mapping[Any, Formula] | Iterable[tuple[Any, Any, Formula]]
Variables = Mapping[str, tuple[Formula, float]]


class Model:
    """N objects that all move at once: one in state i goes to j with probability K_ij(m).

    Here m is the vector of the fractions of objects in each state. A model is immutable and picklable.

    Parameters
    ----------
    states
        The labels of the states.
    transitions
        A formula for each pair (from, to), as a dict or as triples (from, to, formula), which add up. The
        rest of a row stays put. A formula may use the fraction `m_X` and the count `X` of a state, the
        population's size `N`, the time `t`, and conditions.
    parameters
        The value of every other name: a number, a formula, or a list with a value for each step.
    initial
        The start: fractions or whole counts, as a sequence or by state. A state left out starts empty.
    variables
        Other quantities that the system carries, as {name: (its next value, its start)}. Every formula may
        use them, and reads their values before the step. An update may also be linear in `flow(a, b)`, the
        fraction that moves from a to b in the step. Each variable has a column after the states.

    Examples
    --------
    >>> sis = Model(["S", "I"], {("S", "I"): "beta*m_I", ("I", "S"): "gamma"},
    ...             {"beta": 0.3, "gamma": 0.1}, {"S": 9, "I": 1})
    >>> sis.initial
    array([0.9, 0.1])
    """

    _dynamics: Dynamics
    _setting: Setting

    def __init__(
        self,
        states: Iterable[Hashable],
        transitions: Transitions,
        parameters: Mapping[str, Any] | None = None,
        initial: reading.Start | None = None,
        *,
        variables: Variables | None = None,
    ) -> None:
        self._build(states, transitions, parameters, initial, None, variables)

    def _build(
        self, states: Any, transitions: Any, parameters: Any, initial: Any, dt: Any, variables: Any
    ) -> None:
        states, transitions = reading.read_states(states), reading.read_transitions(transitions)
        values = reading.read_parameters({} if parameters is None else parameters)
        updates, starts = reading.read_variables({} if variables is None else variables)
        formulas = [*(formula for *_, formula in transitions), *values.values(), *updates.values()]
        reading.refuse_bare_labels([str(state) for state in states], formulas)
        dynamics = Dynamics(states, transitions, values, dt, updates)
        start, total, z = reading.read_point(dynamics.names, starts, initial)
        self._fill(dynamics, Setting(values, start, reading.read_size(values, total), z))
        check_for_slips(dynamics, self._setting)

    @classmethod
    def from_rates(
        cls,
        states: Iterable[Hashable],
        rates: Transitions,
        parameters: Mapping[str, Any] | None = None,
        initial: reading.Start | None = None,
        dt: float = 1,
        *,
        variables: Variables | None = None,
    ) -> "Model":
        """A model from the rates r_ij at which one object moves. A step takes dt, so `t` is step × dt.

        With r_i = Σ_j r_ij, the exits of a state compete: K_ij = (r_ij / r_i) (1 − exp(−r_i dt)).

        >>> ill = Model.from_rates(["I", "R", "D"], {("I", "R"): 3, ("I", "D"): 1}, initial=[1, 0, 0], dt=0.5)
        >>> ill.at([1, 0, 0]).K[0].round(4)
        array([0.1353, 0.6485, 0.2162])
        """
        if not (real(dt) or 0) > 0:
            raise ModelError(f"dt, the time that a step takes, must be a positive number, not {dt!r}.")
        model = object.__new__(cls)
        model._build(states, rates, parameters, initial, float(dt), variables)
        return model

    @classmethod
    def from_matrix(
        cls,
        states: Iterable[Hashable],
        K: Any,
        parameters: Mapping[str, Any] | None = None,
        initial: reading.Start | None = None,
        *,
        variables: Variables | None = None,
    ) -> "Model":
        """A model from the whole of K, with Σ_j K_ij = 1: lists, an array, a SymPy matrix or a DataFrame.

        >>> Model.from_matrix([0, 1], [["1 - a*m_0", "a*m_0"], [1, 0]], {"a": 0.6}, [0.7, 0.3]).K
        Matrix([
        [-a*m_0 + 1, a*m_0],
        [         1,     0]])
        """
        labels = reading.read_states(states)
        return cls(labels, reading.read_matrix(labels, K), parameters, initial, variables=variables)

    @property
    def states(self) -> tuple[Hashable, ...]:
        """The labels, in the order of every vector and matrix.

        >>> rmf.examples.seir().states
        ('S', 'E', 'I', 'R')
        """
        return self._dynamics.states

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The parameter values, read-only.

        >>> dict(rmf.examples.two_state().parameters)
        {'alpha': 0.6}
        """
        return MappingProxyType(self._setting.parameters)

    @property
    def variables(self) -> Mapping[str, tuple[Formula, float]]:
        """Each variable's update and start, read-only, in the order of their columns.

        >>> sis = Model(["S", "I"], {("S", "I"): 0.1}, initial=[1, 0], variables={"new": ("flow(S, I)", 0)})
        >>> dict(sis.variables), rmf.mean_field(sis, 1)[1]
        ({'new': ('flow(S, I)', 0.0)}, array([0.9, 0.1, 0.1]))
        """
        updates, starts = self._dynamics.updates, self._setting.variables
        return MappingProxyType({name: (updates[name], starts[name]) for name in updates})

    @property
    def initial(self) -> Array:
        """The start m(0) as fractions, read-only.

        >>> rmf.examples.two_state().initial
        array([0.7, 0.3])
        """
        start = np.array(self._setting.initial)
        start.flags.writeable = False
        return start

    @property
    def size(self) -> int | None:
        """The model's own N, if any: the total of a start in counts, `parameters["N"]`, or from `at_size`.

        It matters only where N does not cancel from K.

        >>> rmf.examples.seir().at_size(50).size
        50
        """
        return self._setting.size

    @property
    def K(self) -> sp.ImmutableMatrix:
        """The transition matrix, with K_ii = 1 − Σ_{j≠i} K_ij.

        >>> rmf.examples.seir().K[0, 1]
        alpha_e + alpha_i*m_I
        """
        m, moves, _, _ = self._in_sympy()
        return symbolic.square(len(m), symbolic.with_staying(len(m), moves))

    @property
    def phi(self) -> sp.ImmutableMatrix:
        """The expected next fractions Φ(m) = m K(m), as a column.

        >>> rmf.examples.two_state().phi[1]
        alpha*m_0**2
        """
        return sp.ImmutableMatrix(symbolic.phi(*self._in_sympy()))

    @property
    def A(self) -> sp.ImmutableMatrix:
        """The Jacobian, A[i, j] = ∂Φ_i/∂m_j.

        >>> rmf.examples.two_state().A[1, 0]
        2*alpha*m_0
        """
        x = self._dynamics.coordinates
        return symbolic.square(len(x), symbolic.derivative(x, self.phi, 1))

    @property
    def B(self) -> sp.ImmutableSparseNDimArray:
        """The Hessian, B[i, j, k] = ∂²Φ_i/∂m_j∂m_k, stored sparsely.

        >>> rmf.examples.two_state().B[1, 0, 0]
        2*alpha
        """
        entries = symbolic.derivative(self._dynamics.coordinates, self.phi, 2)
        return sp.ImmutableSparseNDimArray(entries, (len(self._dynamics.coordinates),) * 3)

    @property
    def Gamma(self) -> sp.ImmutableMatrix:
        """N times the covariance of one step from m: Γ = diag(Φ) − Kᵀ diag(m) K.

        >>> rmf.examples.two_state().Gamma[1, 1]
        alpha*m_0**2*(-alpha*m_0 + 1)
        """
        return symbolic.Gamma(*self._in_sympy())

    def _in_sympy(self) -> tuple[Any, ...]:
        of = self._dynamics
        moves = {pair: standard(p) for pair, p in of.moves.items()}
        coefficients = {place: standard(c) for place, c in of.coefficients.items()}
        return of.fractions, moves, [standard(G) for G in of.G], coefficients

    def at(self, m: reading.Start, t: float = 0) -> Evaluation:
        """K(m), Φ(m), A(m), B(m) and Γ(m) as arrays: `.K`, `.phi`, `.A`, `.B` and `.Gamma` of the result.

        The point m is given like a start, and t is the time. Variables may follow the states, or be named.

        >>> rmf.examples.two_state(alpha=0.6).at([0.5, 0.5]).phi
        array([0.85, 0.15])
        """
        if (time := real(t)) is None or time < 0:
            raise ValueError(f"t must be a number that is not negative, not {shorten(repr(t))}.")
        point, total, z = reading.read_point(self._dynamics.names, self._setting.variables, m, "The point m")
        setting = replace(self._setting, size=total or self.size)
        x = np.array([*point, *z.values()])
        return Evaluation(self._dynamics, setting, x, time / float(self._dynamics.tick))

    def with_parameters(self, /, **values: Any) -> "Model":
        """The same model with other parameter values. For a new number, nothing is derived again.

        >>> rmf.examples.two_state().with_parameters(alpha=0.75).parameters["alpha"]
        0.75
        """
        changes = reading.read_parameters(
            {parameter_name(self, name): value for name, value in values.items()}
        )
        old, dynamics = self._setting.parameters, self._dynamics
        new = old | changes
        if any(_kind(old[name]) != _kind(new[name]) for name in changes):
            reading.refuse_bare_labels(dynamics.names, changes.values())
            dynamics = Dynamics(self.states, dynamics.transitions, new, dynamics.dt, dynamics.updates)
            check_for_slips(dynamics, replace(self._setting, parameters=new))
        return self._replace(dynamics, parameters=new, size=reading.read_size(new, None) or self.size)

    def with_initial(self, initial: reading.Start) -> "Model":
        """The same K(m) from another start m(0), which may give variables too. Nothing is derived again.

        >>> rmf.examples.seir().with_initial({"S": 9, "I": 1}).initial
        array([0.9, 0. , 0.1, 0. ])
        """
        if hasattr(initial, "keys") and len(initial) and set(initial.keys()) <= set(self.variables):
            initial = {**dict(zip(self.states, self.initial, strict=True)), **initial}  # the states stay
        start, total, z = reading.read_point(self._dynamics.names, self._setting.variables, initial)
        size = reading.read_size(self._setting.parameters, total) or self.size
        return self._replace(initial=start, size=size, variables=z)

    def at_size(self, N: int) -> "Model":
        """The model of size N, with N·m(0) rounded to whole counts that sum to N, by largest remainder.

        >>> rmf.examples.majority_rule().at_size(32).initial * 32
        array([19.,  0., 13.,  0.])
        """
        N = whole(N, "N", least=1)
        start = tuple(int(count) / N for count in round_to_counts(self.initial, N))
        return self._sized(N)._replace(initial=start)

    def _sized(self, N: int) -> "Model":
        """A declared N follows, or the next change of the start or of a parameter would bring it back."""
        declared = {"N": N} if real(self.parameters.get("N")) else {}
        return self._replace(size=N, parameters=self._setting.parameters | declared)

    def _replace(self, dynamics: Dynamics | None = None, **changes: Any) -> "Model":
        model = object.__new__(type(self))
        model._fill(dynamics or self._dynamics, replace(self._setting, **changes))
        return model

    def _fill(self, dynamics: Dynamics, setting: Setting) -> None:
        if dynamics.dt is not None and real(setting.parameters.get("dt")) not in (None, dynamics.dt):
            raise ModelError(
                f"The parameter 'dt' is {setting.parameters['dt']}, but a step takes {dynamics.dt:g}. Set "
                "the step with the argument dt of from_rates."
            )
        object.__setattr__(self, "_dynamics", dynamics)
        object.__setattr__(self, "_setting", setting)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the constructor's arguments and nothing else."""
        return {
            "states": self.states,
            "transitions": self._dynamics.transitions,
            "parameters": self._setting.parameters,
            "initial": self._setting.initial,
            "dt": self._dynamics.dt,
            "size": self.size,
            "variables": dict(self.variables),
        }

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        """The start and the size are taken as stored, so that a copy is the same to the last digit."""
        if "_kernel" in arguments:  # format 1; see rmf_edu.legacy
            arguments = arguments["_kernel"].model_arguments(arguments)
        updates, z = reading.read_variables(arguments.get("variables", {}))
        values, dt = reading.read_parameters(arguments["parameters"]), arguments.get("dt")
        dynamics = Dynamics(arguments["states"], arguments["transitions"], values, dt, updates)
        size = arguments.get("size") or reading.read_size(values, None)
        self._fill(dynamics, Setting(values, tuple(map(float, arguments["initial"])), size, z))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(
            "A model cannot be changed. Make a new one with with_parameters or with_initial."
        )

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __repr__(self) -> str:
        start = [round(x, 6) for x in self._setting.initial]
        values = {k: f"{len(x)} values" if isinstance(x, tuple) else x for k, x in self.parameters.items()}
        size = f", size={self.size}" if self._dynamics.depends_on_size else ""
        more = f", variables={dict(self.variables)}" if self.variables else ""
        return f"Model(states={list(self.states)}, parameters={values}, initial={start}{size}{more})"

    def _repr_latex_(self) -> str | None:
        return model_as_latex(self._dynamics, self._setting)


def _kind(value: Any) -> Any:
    """What the dynamics know of a parameter: its formula, or else whether it has a value for each step."""
    return value if reading.is_formula(value) else isinstance(value, tuple)


def parameter_name(model: Model, name: str) -> str:
    """The declared spelling of a parameter."""
    for known in model.parameters:
        if canonical(known) == canonical(name):
            return known
    same_letter = [known for known in model.parameters if greek(known) == greek(name)]
    hint = suggest(same_letter[0] if same_letter else name, model.parameters)
    if name == "N":
        hint = "For another size, use at_size."
    if name in model.variables:
        hint = "It is a variable: for another start, use with_initial."
    if name == "dt" and model._dynamics.dt is not None:
        hint = "For another step, call from_rates again."
    raise ModelError(f"Unknown parameter '{shorten(name)}'. {hint}")
