"""What the checks find, and the one warning that says it."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..models import Model
from ..support import Array, first_place, warn

REMEDY = "Check with exact or simulate, which do not rest on the expansion."
REMEDY_WITH_VARIABLES = "Check with simulate, which does not rest on the expansion."
_UNSEEN = "may be as large as the correction, or larger."
_NOT_NORMAL = "The law of {subject} is far from normal{when}: %s. There, take quantiles from {truths}."

SENTENCES = {
    "mean out of range": "The refined mean of {subject} leaves [0, 1]{when}: it is {value:.{digits}g}.",
    "variance out of range": "The variance of {subject} is {value:.3g}{when}, which is impossible: "
    "that of a fraction is never negative, and never over 0.25.",
    "expectation out of range": "The refined E[{subject}] is {value:.3g}{when}, which is impossible: "
    "its values run from about {low:.3g} to {high:.3g}.",
    "large error": "For N = {N}, the refined {subject} is likely to be off by {amount}{when}{since}.",
    "large correction": "For N = {N}, the refined {subject} may be poor: its correction alone is "
    "{amount}{when}{since}. The 1/N² term, which would estimate the error, {obstacle}.",
    "poor variance": "For N = {N}, the variance of {subject} is likely to be off by over a quarter{when}.",
    "first order in place of second": "This is the size of the 1/N term, since the 1/N² term is out of "
    "reach. {reason}",
    "switch crossed": "The mean field crosses a {switch} of {subject}{when}. The expansion sees only one "
    "side of it, so the error for N = {N} " + _UNSEEN,
    "switch near": "The mean field, moved by up to {objects} objects, is within {distance} standard "
    "deviations of a {switch} of {subject}{when}. The expansion sees only one side of it, so the error for "
    "N = {N} " + _UNSEEN,
    "sharp bend": "{subject} bends sharply within the fluctuations of N = {N} objects{when}. The expansion "
    "takes it for a parabola, so the error " + _UNSEEN,
    "quantile out of range": _NOT_NORMAL
    % "a quantile is impossible, since it is so near the end of its range",
    "curved observable": _NOT_NORMAL % "it curves more than it slopes",
    "too few objects": _NOT_NORMAL % "it counts too few objects",
    "continuum": "The fixed points form a continuum, and those returned are only a sample of it.",
    "other fixed points": "This result is local to the {root}. It is not a global attractor, and in the long "
    "run a finite population may be elsewhere: {method} says how soon. A search (which is evidence, not "
    "proof) also found:\n  {others}",
    "extinction": "A finite population dies out in the end: once {event}, it stays so. This result describes "
    'the time before that, and first_passage(model, N, "{event}").mean_time says how long that is.',
}
CAUSES = {
    "few objects": "{subject} holds few objects ({count:.2g}{when}), so {risk}",
    "unstable path": "the mean field is unstable around step {step}, so runs drift apart",
    "large fluctuations": "the fluctuations grow too large for this N",
}


class Finding:
    """A kind of trouble, with the facts that its sentence needs. `steps` is empty in a steady state."""

    def __init__(
        self, kind: str, subject: str = "", steps: Sequence[int] = (), needs_remedy: bool = True, **facts: Any
    ) -> None:
        self.kind, self.subject, self.steps, self.facts = kind, subject, steps, facts
        self.needs_remedy = needs_remedy  # false if its own sentence says what to do


class Message(str):
    """A warning's text, which keeps the findings that it was made from."""

    findings: list[Finding]


def first_of(kind: str, wrong: Array, name: Callable[[int], str], **facts: Any) -> Finding | None:
    """The first place at which something is `wrong`, by step and column, with each fact's value there."""
    if not wrong.any():
        return None
    *t, i = place = first_place(wrong)
    return Finding(kind, name(i), t, **{k: np.broadcast_to(x, wrong.shape)[place] for k, x in facts.items()})


def warn_of(findings: Iterable[Finding | None], model: Model) -> None:
    """One warning for all the findings, if there are any."""
    if message := worded(findings, model):
        warn(message)


def worded(findings: Iterable[Finding | None], model: Model, with_remedy: bool = True) -> Message:
    found = [finding for finding in findings if finding]
    sentences = [_sentence(SENTENCES, each, model) for each in found if each.kind in SENTENCES]
    if causes := [_sentence(CAUSES, each, model) for each in found if each.kind in CAUSES]:
        sentences.append(f"The likely cause: {'; and '.join(causes)}.")
    if with_remedy and found and (causes or found[-1].needs_remedy):
        sentences.append(REMEDY_WITH_VARIABLES if model.variables else REMEDY)
    message = Message(" ".join(sentences))
    message.findings = found
    return message


def _sentence(patterns: dict[str, str], finding: Finding, model: Model) -> str:
    steps, facts = finding.steps, dict(finding.facts)
    facts["truths"] = "simulate" if model.variables else "exact or simulate"
    when = f" at step {steps[0]}" if len(steps) else ""
    if len(steps) > 1:
        when = f" at some steps from {steps[0]} to {steps[-1]}"
    if "size" in facts:
        amount = f"about {facts['size']:.2g}"
        facts["amount"] = "more than its whole range" if facts["is_past_range"] else amount
        starts_earlier = steps and facts["first"] < steps[0]
        facts["since"] = f", and the trouble starts at step {facts['first']}" if starts_earlier else ""
    return patterns[finding.kind].format(subject=finding.subject, when=when, **facts)
