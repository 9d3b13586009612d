"""When to distrust the expansion.

Each check is a function that returns a `Finding`, or None. `review` says which checks each result gets, and
`wording` turns their findings into one warning.
"""

from .other_fixed_points import continuum, other_fixed_points
from .review import of_covariance, of_estimate, of_mean, of_quantiles
from .wording import Finding, Message, warn_of, worded
