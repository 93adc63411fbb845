"""A file's speeds against its motion. If they differ by a steady factor, some unit is wrong."""

import math

import numpy as np

from emulator.common.errors import warn
from emulator.mobility.traces.motion import CREEPING_MPS, Steps
from emulator.mobility.traces.samples import Samples
from emulator.mobility.traces.source import TraceFile

_STEADY = 1.25  # the middle half of the steps are within this factor of the median
_NEAR = 1.06  # a unit is named if it is within this factor

_SPEED_UNITS = {"km/h": 1 / 3.6, "mph": 0.44704, "knots": 0.514444, "ft/s": 0.3048, "cm/s": 0.01}
_TIME_UNITS = {"milliseconds": 1e-3, "microseconds": 1e-6, "minutes": 60.0, "hours": 3600.0}
_LENGTH_UNITS = {"kilometres": 1e3, "feet": 0.3048, "centimetres": 0.01, "millimetres": 1e-3}


def speed_factor(samples: Samples, steps: Steps, file: TraceFile, unit_mps: float) -> float:
    """What makes the stated speeds fit the motion: 1 as a rule, and NaN if nothing does."""
    stated = (samples["speed"][:-1].astype(float) + samples["speed"][1:]) / 2
    moved = steps.within & (steps.length_m > 0) & ~np.isnan(stated)
    standing = steps.within & (steps.length_m == 0) & (stated > CREEPING_MPS)
    if moved.sum() < 2 or standing.sum() > 0.1 * moved.sum():  # too few, or mesoscopic
        return 1.0
    if (stated[moved] == 0).mean() > 0.5:  # the column was never filled in
        return math.nan
    moved &= stated > 0
    ratios = (steps.length_m / steps.seconds)[moved] / stated[moved]
    low, factor, high = np.percentile(ratios, (25, 50, 75), method="nearest").tolist()
    if not (low * _STEADY > factor > high / _STEADY) or _within(factor, 1, _STEADY):
        return 1.0
    if _within(factor, file.length_unit_m, _NEAR):  # as are x and y, so are the speeds
        return file.length_unit_m

    found = f"{file.path}: its nodes move {factor:.3g} times as fast as its speeds say."
    if not file.speed_unit_mps and (unit := _named(factor * unit_mps, _SPEED_UNITS)):
        warn(
            f"{found} The speeds are probably in {unit[0]}, and are read so. "
            f"mobility.speed_unit_mps = {unit[1]:.4g} confirms that."
        )
        return unit[1] / unit_mps
    time_s, length_m = (file.time_unit_s or 1) * factor, file.length_unit_m / factor
    causes = [
        f"{what} are in {unit[0]}: set mobility.{key} = {unit[1]:g}"
        for what, key, unit in (
            ("the times", "time_unit_s", _named(time_s, _TIME_UNITS)),
            ("x and y", "length_unit_m", _named(length_m, _LENGTH_UNITS)),
        )
        if unit
    ]
    remedy = (
        f"Probably {'. Or '.join(causes)}."
        if causes
        else f"A unit is wrong: mobility.time_unit_s = {time_s:.3g} would fit, or "
        f"length_unit_m = {length_m:.3g}, or speed_unit_mps = {factor * unit_mps:.3g}."
    )
    warn(f"{found} {remedy}")
    return math.nan


def _named(size: float, units: dict[str, float]) -> tuple[str, float] | None:
    nearest = min(units.items(), key=lambda unit: abs(unit[1] - size) / unit[1])
    return nearest if _within(size, nearest[1], _NEAR) else None


def _within(value: float, other: float, factor: float) -> bool:
    return other / factor < value < other * factor
