"""A warning, for a widget that shows the truth beside it."""

from ..diagnostics import Message, worded
from ..models import Model

ESTIMATES = {"large error", "large correction"}  # the kinds of finding that put a figure on the error


def once_measured(message: str, model: Model) -> str:
    """It keeps the causes. The estimate of the error and the advice to check it have served their purpose."""
    if not isinstance(message, Message):
        return message
    kept = [finding for finding in message.findings if finding.kind not in ESTIMATES]
    rest = worded(kept, model, with_remedy=False)
    verdict = "The refinement loses accuracy here." if len(kept) < len(message.findings) else ""
    return f"{verdict} {rest}".strip()
