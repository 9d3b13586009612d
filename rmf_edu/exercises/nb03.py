"""Keys for notebook 03."""

import numpy as np
import sympy as sp

from .. import examples
from .feedback import Key


def exercise_1() -> Key:
    model = examples.two_state()
    return Key(
        model.A,
        "Its columns sum to 1, and the factor 2 comes from the m_0 in K.",
        "Write K, form Φ = m K(m), and take its Jacobian with respect to [m_0, m_1].",
        {
            "That is the transpose: A[i, j] is ∂Φ_i/∂m_j.": model.A.T,
            "That is Kᵀ. K depends on m, so the product rule gives another term.": model.K.T,
            "That is K. Form Φ = m K(m) and differentiate it.": model.K,
        },
    )


def exercise_2() -> Key:
    bias = -sp.Symbol("alpha_i") * sp.Symbol("W_SI")
    return Key(
        bias,
        "Of all the entries of W, only the covariance of S and I makes a bias.",
        "B[0] is the Hessian of Φ_S. Multiply it entry by entry with W, sum, and halve.",
        {
            "You have left out the factor ½.": 2 * bias,
            "Both (S, I) and (I, S) are in the sum.": bias / 2,
            "That is the component for E. S has the other sign.": -bias,
        },
    )


def exercise_3() -> Key:
    sums = {"m_R": 1 - sum(sp.symbols("m_S m_E m_I")), "y_R": -sum(sp.symbols("y_S y_E y_I"))}
    return Key(
        sp.zeros(4, 1),
        "The two Jacobians differ only in a direction that the population cannot take.",
        "Change K, derive A′ as before, and multiply A′ − A by y. Then use both sums: of y, and of m.",
        probe=lambda answer: [
            sp.expand(x * sp.S.One).subs(sums).expand() for x in np.broadcast_to(np.ravel(answer), 4)
        ],
    )
