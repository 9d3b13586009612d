"""A population model: its states, its transition matrix K(m), its parameter values and its start."""

import copy
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from fractions import Fraction
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from .arguments import Array, real, whole
from .calculus import reorderings
from .errors import ModelError, shorten, suggest, warn
from .evaluation import Evaluation
from .formulas import Formula
from .kernel import Kernel
from .names import canonical, greek, latex_text
from .stand_ins import standard

Start = Mapping[Any, Any] | Sequence[Any] | Array


class Model:
    """N objects that all move at once: one in state i goes to j with probability K_ij(m).

    Here m is the vector of the fractions of objects in each state. A model is immutable and picklable.

    Parameters
    ----------
    states
        The labels of the states.
    transitions
        A formula for each pair (from, to), with `m_X` for the fraction in state X. The rest of a row
        stays put.
    parameters
        The value of every other name in the formulas.
    initial
        The start: fractions or whole counts, as a sequence or by state. A state left out starts empty.

    Examples
    --------
    >>> sis = Model(["S", "I"], {("S", "I"): "beta*m_I", ("I", "S"): "gamma"},
    ...             {"beta": 0.3, "gamma": 0.1}, {"S": 9, "I": 1})
    >>> sis.initial
    array([0.9, 0.1])
    """

    _kernel: Kernel
    _parameters: dict[str, Any]
    _values: tuple[float, ...]
    _initial: tuple[float, ...]

    def __init__(
        self,
        states: Iterable[Hashable],
        transitions: Mapping[Any, Formula],
        parameters: Mapping[str, Any] | None = None,
        initial: Start | None = None,
    ) -> None:
        named = _read_parameters({} if parameters is None else parameters)
        kernel = Kernel(_read_states(states), transitions, named["_parameters"])
        vars(self).update(named, _kernel=kernel, _initial=_read_start(kernel, initial))

    @classmethod
    def from_matrix(
        cls,
        states: Iterable[Hashable],
        K: Any,
        parameters: Mapping[str, Any] | None = None,
        initial: Start | None = None,
    ) -> "Model":
        """A model from the whole of K, with Σ_j K_ij = 1: nested lists, an array or a SymPy matrix.

        >>> Model.from_matrix([0, 1], [["1 - a*m_0", "a*m_0"], [1, 0]], {"a": 0.6}, [0.7, 0.3]).K
        Matrix([
        [-a*m_0 + 1, a*m_0],
        [         1,     0]])
        """
        labels = _read_states(states)
        n = len(labels)
        rows = K.tolist() if hasattr(K, "tolist") else K
        if not (_is_list(rows) and len(rows) == n and all(_is_list(row) and len(row) == n for row in rows)):
            raise ModelError(f"K must have {n} rows of {n} entries, one for each state.")
        entries = {(a, b): rows[i][j] for i, a in enumerate(labels) for j, b in enumerate(labels)}
        return cls(labels, entries, parameters, initial)

    @property
    def states(self) -> tuple[Hashable, ...]:
        """The labels, in the order of every vector and matrix.

        >>> rmf.examples.seir().states
        ('S', 'E', 'I', 'R')
        """
        return self._kernel.states

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The parameter values, read-only.

        >>> dict(rmf.examples.two_state().parameters)
        {'alpha': 0.6}
        """
        return MappingProxyType(self._parameters)

    @property
    def initial(self) -> Array:
        """The start m(0) as fractions, read-only.

        >>> rmf.examples.two_state().initial
        array([0.7, 0.3])
        """
        start = np.array(self._initial)
        start.flags.writeable = False
        return start

    @property
    def K(self) -> sp.ImmutableMatrix:
        """The transition matrix, with K_ii = 1 − Σ_{j≠i} K_ij.

        >>> rmf.examples.seir().K[0, 1]
        alpha_e + alpha_i*m_I
        """
        return standard(self._kernel.matrix())

    @property
    def phi(self) -> sp.ImmutableMatrix:
        """The expected next fractions Φ(m) = m K(m), as a column.

        >>> rmf.examples.two_state().phi[1]
        alpha*m_0**2
        """
        return standard(sp.ImmutableMatrix(self._kernel.phi.formulas))

    @property
    def A(self) -> sp.ImmutableMatrix:
        """The Jacobian, A[i, j] = ∂Φ_i/∂m_j.

        >>> rmf.examples.two_state().A[1, 0]
        2*alpha*m_0
        """
        n, entries = self._kernel.n, self._kernel.phi.entries(1)
        return standard(sp.ImmutableMatrix(n, n, lambda i, j: entries.get((int(i), int(j)), 0)))

    @property
    def B(self) -> sp.ImmutableSparseNDimArray:
        """The Hessian, B[i, j, k] = ∂²Φ_i/∂m_j∂m_k, stored sparsely.

        >>> rmf.examples.two_state().B[1, 0, 0]
        2*alpha
        """
        derived = self._kernel.phi.entries(2)
        entries = {index: standard(b) for key, b in derived.items() for index in reorderings(key)}
        return sp.ImmutableSparseNDimArray(entries, (self._kernel.n,) * 3)

    @property
    def Gamma(self) -> sp.ImmutableMatrix:
        """N times the covariance of one step from m: Γ = diag(Φ) − Kᵀ diag(m) K.

        >>> rmf.examples.two_state().Gamma[1, 1]
        alpha*m_0**2*(-alpha*m_0 + 1)
        """
        return standard(sp.ImmutableMatrix(self._kernel.n, self._kernel.n, self._kernel.Gamma.formulas))

    def at(self, m: Start) -> Evaluation:
        """K(m), Φ(m), A(m), B(m) and Γ(m) as arrays: `.K`, `.phi`, `.A`, `.B` and `.Gamma` of the result.

        The point m is given like a start.

        >>> rmf.examples.two_state(alpha=0.6).at([0.5, 0.5]).phi
        array([0.85, 0.15])
        """
        return Evaluation(self._kernel, self._values, np.array(_read_start(self._kernel, m, "The point m")))

    def with_parameters(self, /, **values: Any) -> "Model":
        """The same K(m) with other parameter values. Nothing is derived again.

        >>> rmf.examples.two_state().with_parameters(alpha=0.75).parameters["alpha"]
        0.75
        """
        return self._replace(
            **_read_parameters(self._parameters | {self._name(k): v for k, v in values.items()})
        )

    def with_initial(self, initial: Start) -> "Model":
        """The same K(m) from another start m(0). Nothing is derived again.

        >>> rmf.examples.seir().with_initial({"S": 9, "I": 1}).initial
        array([0.9, 0. , 0.1, 0. ])
        """
        return self._replace(_initial=_read_start(self._kernel, initial))

    def at_size(self, N: int) -> "Model":
        """The model with N·m(0) rounded to whole counts that sum to N, by largest remainder.

        >>> rmf.examples.majority_rule().at_size(32).initial * 32
        array([19.,  0., 13.,  0.])
        """
        N = whole(N, "N", least=1)
        return self._replace(_initial=tuple(int(count) / N for count in _round(self._initial, N)))

    def _name(self, name: str) -> str:
        """The declared spelling of a parameter."""
        for known in self._parameters:
            if canonical(known) == canonical(name):
                return known
        hint = suggest(next((k for k in self._parameters if greek(k) == greek(name)), name), self._parameters)
        raise ModelError(f"Unknown parameter '{shorten(name)}'. {hint}")

    def _replace(self, **fields: Any) -> "Model":
        model = copy.copy(self)
        vars(model).update(fields)
        return model

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(
            "A model cannot be changed. Make a new one with with_parameters or with_initial."
        )

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __repr__(self) -> str:
        start = [round(x, 6) for x in self._initial]
        return f"Model(states={list(self.states)}, parameters={self._parameters}, initial={start})"

    def _repr_latex_(self) -> str | None:
        if self._kernel.n > 12:  # too wide for a page
            return None
        states = r",\ ".join(map(latex_text, self.states))
        values = [
            f"{sp.latex(p)} = {x:g}" for p, x in zip(self._kernel.parameters, self._values, strict=True)
        ]
        below = r",\quad ".join([rf"\text{{states }} ({states})", *values])
        K = sp.latex(self._kernel.matrix())
        return rf"$\displaystyle \begin{{array}}{{l}} K(m) = {K} \\[1ex] {below} \end{{array}}$"


def evaluate(model: Model, m: Array, **options: Any) -> Evaluation:
    """`Model.at` for points that the library made itself: any number of them, taken as they are."""
    return Evaluation(model._kernel, model._values, m, **options)


def require_model(model: Any) -> None:
    if not isinstance(model, Model):
        hint = f" Call it: {model.__name__}()." if callable(model) and hasattr(model, "__name__") else ""
        raise ModelError(f"model must be a Model, not a {type(model).__name__}.{hint}")


def start_counts(model: Model, N: int) -> Array:
    """The start as counts, with a warning if they had to be rounded."""
    counts = _round(model._initial, N)
    if np.abs(counts / N - model.initial).max() > 1e-11:
        warn(
            f"N × initial is not whole for N = {N}, so the counts start at {tuple(counts.tolist())}. Start "
            f"whatever you compare with from there too: use model.at_size({N})."
        )
    return counts


def _round(fractions: Sequence[float], N: int) -> Array:
    total = sum(map(Fraction, fractions))
    shares = [divmod(N * Fraction(x) / total, 1) for x in fractions]
    counts = np.array([int(count) for count, _ in shares])
    remainders = np.round([float(remainder) for _, remainder in shares], 9)  # ties go to the earlier state
    counts[np.argsort(-remainders, kind="stable")[: N - counts.sum()]] += 1
    return counts


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and hasattr(value, "__len__") and not isinstance(value, str | Set)


def _read_states(states: Any) -> list[Hashable]:
    if isinstance(states, str | Set) or not isinstance(states, Iterable):
        raise ModelError(
            f"states must be a list of labels in order, like ['S', 'I'], not {shorten(states)!r}."
        )
    labels = list(states)
    if not labels or not all(isinstance(label, Hashable) and str(label) for label in labels):
        raise ModelError("states must hold at least one label, and each must be a name or a number.")
    return labels


def _read_parameters(parameters: Any) -> dict[str, Any]:
    if not isinstance(parameters, Mapping):
        raise ModelError("parameters must be a dict, like {'beta': 0.3}.")
    named = {str(name): value for name, value in parameters.items()}
    for name, value in named.items():
        if canonical(name) == "N":
            raise ModelError("No parameter may be called N: K cannot depend on N. Write m_I in place of I/N.")
        if real(value) is None:
            raise ModelError(
                f"The parameter '{name}' must be one finite real number, written with a decimal point as in "
                f"0.5, not {shorten(repr(value))}."
            )
    return {"_parameters": named, "_values": tuple(map(float, named.values()))}


def _read_start(kernel: Kernel, start: Any, what: str = "The start (initial)") -> tuple[float, ...]:
    if isinstance(start, Mapping):
        by_index = {kernel.index(state): value for state, value in start.items()}
        if len(by_index) < len(start):
            raise ModelError(f"{what} gives one state twice.")
        start = [by_index.get(i, 0) for i in range(kernel.n)]
    if not _is_list(start) or getattr(start, "ndim", 1) != 1 or len(start) != kernel.n:
        raise ModelError(
            f"{what} must be a dict by state, or {kernel.n} numbers, one for each of "
            f"{shorten(', '.join(kernel.names))}. It is {shorten(repr(start))}."
        )
    for name, value in zip(kernel.names, start, strict=True):
        if (number := real(value)) is None or number < -1e-12:
            raise ModelError(
                f"{what} gives state {name} {value!r}. It must be a number that is not negative."
            )
    m = [max(float(value), 0.0) for value in start]
    total = sum(m)
    if abs(total - 1) > 1e-9 and not (1 < total < 1e300 and all(x.is_integer() for x in m)):
        raise ModelError(f"{what} sums to {total:.12g}. Give fractions that sum to 1, or counts.")
    return tuple(m if abs(total - 1) < 1e-15 else (x / total for x in m))
