"""How a measure is declared. Summaries, tables, charts, sweeps and the reference follow from it."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

Values = dict[str, Any]  # by key. One that has an interval is given as a `Sample`.


@dataclass(frozen=True)
class Measure:
    key: str
    title: str
    unit: str = ""
    form: str = ".3g"  # a count is "d"
    better: Literal["higher", "lower"] | None = None
    _: KW_ONLY
    rank: int | None = None  # its place in a summary. With none, it is left to `inspect`.
    per: Literal["frame", "packet"] | None = None  # what its interval and its pairs are made of
    is_share: bool = False
    trials: str = ""  # a count that limits how sure seeds can be of a share that they agree on
    beside: str = ""  # it leads only where this other measure has a value
    ceiling: str = ""  # the measures that a chart marks beside it
    bound: str = ""
    warning: str = ""  # given after a run in which it is not 0, and filled in from the summary
    is_table: bool = False  # a list or a dict, and not one number
    columns: tuple[str, Sequence[str]] = ("", ())  # for a dict in a flat row: a prefix, its keys
    otherwise: Any = None  # its value under a method that does not have it

    @property
    def label(self) -> str:
        return f"{self.title}, {self.unit}" if self.unit else self.title

    @property
    def keys(self) -> list[str]:
        return [self.key, f"{self.key}_ci"] if self.per else [self.key]


def count(key: str, title: str, **more: Any) -> Measure:
    return Measure(key, title, form="d", **more)


def share(key: str, title: str, form: str = ".3f", **more: Any) -> Measure:
    return Measure(key, title, form=form, is_share=True, **more)


def table(key: str, title: str, **more: Any) -> Measure:
    return Measure(key, title, is_table=True, **more)


class Family(NamedTuple):
    """Measures that are worked out together. The function's docstring is their reference."""

    measures: Sequence[Measure]
    work_out: Callable[[Any], Values]  # from a run's `Accounts`; it leaves out what does not apply


def family(*measures: Measure) -> Callable[[Callable[[Any], Values]], Family]:
    return lambda work_out: Family(measures, work_out)
