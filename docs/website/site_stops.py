"""Which of a widget's settings the site stores: all of them, or else N and t against each other control."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from numbers import Real
from typing import Any

from site_prompts import named_numbers

MOST_IN_FULL = 450  # settings; a widget with more has them thinned
MOST_PLAYED = 250  # settings of a thinned widget that has a slider t
LEADING = ("N", "t")  # these move together with any other control
SIZES = (0.5, 1, 2, 4, 10)  # N's stops, as multiples of its start. Each adds over a minute to the build.
VALUES = (0.5, 1, 2)  # the same for a parameter
FIRST_STEPS = 6  # of t, which are all kept
MOST_CHOICES = 8  # in a menu


@dataclass
class Plan:
    stops: dict[str, list[Any]]  # for each control
    start: dict[str, Any]
    alone: list[str]  # of these controls, only one leaves its start at a time

    def settings(self) -> Iterator[dict[str, Any]]:
        """N and t change fastest, since a widget may keep the work that does not depend on them."""
        free = [name for name in self.stops if name not in self.alone]
        free.sort(key=lambda name: LEADING.index(name) if name in LEADING else -1)
        moves = [{name: x} for name in self.alone for x in self.stops[name] if x != self.start[name]]
        for move, *values in product([{}, *moves], *(self.stops[name] for name in free)):
            yield self.start | move | dict(zip(free, values, strict=True))


def plan(controls: dict[str, Any], lines: list[str], few: bool = False) -> Plan:
    """The stops include the start, and what the Predict and Try `lines` name. `few` is for a quick build."""
    start = {name: control.value for name, control in controls.items()}
    named = named_settings(controls, lines)
    stops = {name: _with(choices(each), [start[name], *named[name]]) for name, each in controls.items()}
    if few:
        kept = {name: [start[name], *named[name], _neighbour(stops[name], start[name])] for name in stops}
        return Plan(_only(stops, kept), start, list(controls))
    if math.prod(map(len, stops.values())) <= MOST_IN_FULL:
        return Plan(stops, start, [])

    alone = [name for name in controls if name not in LEADING]
    kept = {name: _thinned(name, stops[name], start[name], named[name]) for name in stops}
    if "t" in stops:
        runs = sum(1 for _ in Plan(_only(stops, kept) | {"t": [start["t"]]}, start, alone).settings())
        kept["t"] += _evenly(stops["t"], MOST_PLAYED // runs)
    return Plan(_only(stops, kept), start, alone)


def choices(control: Any) -> list[Any]:
    """A slider's stops, or a menu's values."""
    if hasattr(control, "stops"):
        return list(control.stops)
    return [option[1] if isinstance(option, tuple) else option for option in control.options]


def named_settings(controls: dict[str, Any], lines: list[str]) -> dict[str, list[float]]:
    """The values that the lines name. One that the real slider does not take is an error."""
    sliders = {name: each for name, each in controls.items() if _are_numbers(getattr(each, "stops", [None]))}
    ranges = {name: (min(each.stops), max(each.stops)) for name, each in sliders.items()}
    named: dict[str, list[float]] = {name: [] for name in controls}
    for line in lines:
        for name, number in named_numbers(line, ranges):
            taken = {each: _taken(sliders[each], number) for each in [name, *sliders]}
            # "Day 5" may mean another slider than the one named last, if it is among that one's stops.
            meant = [name] if taken[name] is not None else [x for x in sliders if number in sliders[x].stops]
            if not meant:
                raise ValueError(
                    f"The slider {name} has no stop at {number:g}. Add the stop, or move the number out of "
                    f"this paragraph: {line}"
                )
            named[meant[0]].append(taken[meant[0]])
    return named


def _taken(slider: Any, number: float) -> float | None:
    try:
        value = slider.accept(int(number) if number.is_integer() else number)
    except ValueError:
        return None
    return value if math.isclose(value, number) else None


def _are_numbers(values: list[Any]) -> bool:
    return all(isinstance(x, Real) for x in values)


def _with(stops: list[Any], more: list[Any]) -> list[Any]:
    """A slider may take a number between its stops."""
    return stops if all(x in stops for x in more) else sorted({*stops, *more})


def _only(stops: dict[str, list[Any]], kept: dict[str, list[Any]]) -> dict[str, list[Any]]:
    return {name: [x for x in stops[name] if x in kept[name]] for name in stops}


def _neighbour(stops: list[Any], start: Any) -> Any:
    return stops[stops.index(start) - 1] if start != stops[0] else stops[:2][-1]


def _thinned(name: str, stops: list[Any], start: Any, named: list[float]) -> list[Any]:
    if name == "t":
        return [start, *named, *stops[:FIRST_STEPS]]
    if len(stops) <= MOST_CHOICES or not _are_numbers(stops):
        return [start, *named, *stops[:MOST_CHOICES]]
    targets = [factor * start for factor in (SIZES if name == "N" else VALUES)]
    if name != "N" and (named or not start):
        targets += [stops[0], stops[-1]]
    return [start, *named, *(min(stops, key=lambda x: abs(x - target)) for target in targets)]


def _evenly(stops: list[Any], count: int) -> list[Any]:
    """The last, and about `count` others, a round number of stops apart."""
    strides = (k * 10**e for e in range(9) for k in (1, 2, 4, 5))
    stride = next(each for each in strides if (len(stops) - 1) / each <= max(count, 10))
    return [*stops[::stride], stops[-1]]
