"""Finding a method's best settings."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

Keys: TypeAlias = dict[str, Any]
Axes: TypeAlias = Mapping[str, Sequence[Any]]  # by key, the values to choose from, in their order

SEEDS, TUNING_SEED = (201, 202, 203, 204, 205), 200
POWERS_DBM = (23, 20, 17, 11, 5)


def remembering(play: Callable[[Keys], Any]) -> Callable[[Keys], Any]:
    """So that no setting is played twice."""
    remembered = cache(lambda items: play(dict(items)))
    return lambda keys: remembered(tuple(sorted(keys.items())))


def climb(start: Keys, axes: Axes, merit: Callable[[Keys], Any]) -> Keys:
    """Take the best step of one value along any axis, until none is better."""
    best = start
    while True:
        steps = [
            best | {key: values[place]}
            for key, values in axes.items()
            for place in (values.index(best[key]) - 1, values.index(best[key]) + 1)
            if 0 <= place < len(values)
        ]
        if (better := max([best, *steps], key=merit)) is best:
            return best
        best = better


def in_turn(start: Keys, axes: Axes, merit: Callable[[Keys], Any]) -> Keys:
    """Climb each axis once, in their order, which takes fewer runs."""
    best = start
    for key, values in axes.items():
        best = climb(best, {key: values}, merit)
    return best
