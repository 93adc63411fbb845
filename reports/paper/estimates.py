"""Measured values with their intervals, and the rule by which they agree with the paper's."""

from typing import Any, NamedTuple

import pandas as pd

ABOUT = 0.1  # the paper's values are read off plots, so "about x" is taken as x give or take 10 %


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    @staticmethod
    def of(row: "pd.Series[Any]", measure: str = "connectivity") -> "Estimate":
        return Estimate(row[measure], row[f"{measure}_ci_low"], row[f"{measure}_ci_high"])

    def over(self, other: "Estimate") -> "Estimate":
        """From the far ends of both intervals, which errs on the wide side."""
        return Estimate(self.value / other.value, self.low / other.high, self.high / other.low)

    def minus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.low - other.high, self.high - other.low)

    def meets(self, low: float, high: float) -> bool:
        return self.low <= high and low <= self.high

    def is_about(self, value: float) -> bool:
        return self.meets(value * (1 - ABOUT), value * (1 + ABOUT))

    def __str__(self) -> str:
        digits = 0 if self.value >= 100 else 1 if self.value >= 10 else 2
        return "{:.{d}f} [{:.{d}f}, {:.{d}f}]".format(*self, d=digits)


class Claim(NamedTuple):
    figure: str
    subject: str
    paper: str
    ours: str
    agrees: bool
    if_not: str = ""  # the reason, should it differ


def about(figure: str, subject: str, paper: float, ours: Estimate, if_not: str = "") -> Claim:
    return Claim(figure, subject, f"{paper:g}", str(ours), ours.is_about(paper), if_not)
