"""How beamcast tells its user that something is wrong."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Real


class InputError(ValueError):
    """Bad input. The message names the file, the key or line, and the remedy."""


class BeamcastWarning(UserWarning):
    """The run can go on, but its numbers may not mean what the user thinks."""


def warn(message: str) -> None:
    warnings.warn(message, BeamcastWarning, stacklevel=2)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The list gets our own warnings at the end, and they are not shown. Others are dropped."""
    told: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BeamcastWarning)
        try:
            yield told
        finally:
            told += (str(one.message) for one in caught if one.category is BeamcastWarning)


def suggest(word: str, known: Iterable[str], noun: str) -> str:
    """A sentence with the nearest of the known words or, failing that, the first few."""
    options = list(known)
    if nearest := difflib.get_close_matches(word, options, n=1):
        return f"Did you mean '{nearest[0]}'?"
    more = f" and {len(options) - 10} more" if len(options) > 10 else ""
    return f"Known {noun}: {', '.join(options[:10])}{more}."


def checked_number(what: str, value: object, least: float, most: float) -> float:
    """An argument that the user's code has given."""
    if isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most:
        return float(value)
    raise InputError(f"{what} takes a number from {least:g} to {most:g}, not {value!r:.60}.")
