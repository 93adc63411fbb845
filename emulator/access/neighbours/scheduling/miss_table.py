"""The chance that a listener misses a frame, by the levels of its sender and of one interferer.

A level is a typical SNR at one antenna. What no report tells, such as blockage, shadowing and
fading, is drawn from its law, and each draw gives the SINR after MMSE combining:

    SINR = S (|h|^2 - I |h^H g|^2 / (1 + I |g|^2))

The two plane waves are taken to come from one direction, as along a road, which is the worst case.
"""

from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Complex, Real

LOWEST_DB, LEVELS = -20, 96  # a level's code is its whole decibels above this; 0 is silence
CODES = 2 * LEVELS  # the second half are of links behind a building
DRAWS = 32_000
_FADES_DB = np.arange(-90, 41)
_BLUR_DB = 0.8  # lets the tail go on where the draws end


class LinkLaw(NamedTuple):
    """Equally likely amplitudes of a kind of link: over the typical one, and of its two parts."""

    level: Real
    direct: Real
    scattered: Real

    @property
    def direct_share(self) -> float:
        """Of the power of its weaker draws, which are those that a beam has to help."""
        return float(np.mean(self.direct[self.level <= np.quantile(self.level, 0.25)] ** 2))

    def draw(self, antennas: int, beam_gain: float, random: np.random.Generator) -> Complex:
        """(DRAWS, M), without the mean gain of the beam, which is part of a level."""
        level, direct, scattered = (
            own[:, None] for own in np.array(self)[:, random.integers(len(self.level), size=DRAWS)]
        )
        scatter = random.normal(0, np.sqrt(0.5), (DRAWS, antennas, 2)).view(complex)[..., 0]
        mean_gain = 1 + self.direct_share * (beam_gain - 1)
        return np.asarray(
            level * (direct * np.sqrt(beam_gain) + scattered * scatter) / np.sqrt(mean_gain)
        )


def codes_of(level_db: Real, is_hidden: np.ndarray) -> np.ndarray:
    steps = np.rint(level_db - LOWEST_DB).clip(0, LEVELS - 1).astype(np.uint8)
    return np.where(is_hidden & (steps > 0), steps + LEVELS, steps).astype(np.uint8)


def fade_laws(
    wanted: list[LinkLaw],
    interfering: list[LinkLaw],
    antennas: int,
    beam_gain: float,
    random: np.random.Generator,
) -> Real:
    """(kinds, codes of the interferer, fades): the law of SINR / S. The kinds: in sight, hidden."""
    laws = np.zeros((2, CODES, len(_FADES_DB)))
    levels = np.append(0, 10 ** ((LOWEST_DB + np.arange(1, LEVELS)) / 10))
    others = [law.draw(antennas, beam_gain, random) for law in interfering]
    for kind, law in enumerate(wanted):
        own = law.draw(antennas, beam_gain, random)
        power = (abs(own) ** 2).sum(axis=1)
        for other_kind, other in enumerate(others):
            other_power = (abs(other) ** 2).sum(axis=1)
            across = (power * other_power - abs((own.conj() * other).sum(axis=1)) ** 2).clip(min=0)
            for step, level in enumerate(levels):
                fade_db = 10 * np.log10((power + level * across) / (1 + level * other_power))
                place = (fade_db - _FADES_DB[0]).clip(0, len(_FADES_DB) - 1.001)
                below, row = place.astype(int), laws[kind, other_kind * LEVELS + step]
                row += np.bincount(below, below + 1 - place, len(row))
                row += np.bincount(below + 1, place - below, len(row))
    return laws / DRAWS


def miss_table(laws: Real, sinr_db: Real, error_rate: Real) -> Real:
    """(CODES, CODES), by the sender's code and the interferer's."""
    offsets_db = np.arange(-20, 20.01, 0.25)
    blur = np.exp(-abs(offsets_db) / _BLUR_DB)
    heard_db = LOWEST_DB + np.arange(LEVELS)[:, None] + _FADES_DB
    grid_db = np.arange(heard_db.min(), heard_db.max() + 1)
    errors = np.interp(grid_db[:, None] + offsets_db, sinr_db, error_rate) @ blur / blur.sum()
    errors = errors[heard_db - heard_db.min()]
    return np.concatenate([errors @ own.T for own in laws])
