"""Each sender's beam, from a codebook. A report's fading is long gone, but the bearings stay."""

from functools import cache

import numpy as np

from emulator.access.neighbours.scheduling.miss_table import codes_of
from emulator.access.neighbours.scheduling.outlook import Outlook
from emulator.common.arrays import Complex, Ints, Real

BEARINGS = 129
INTERFERENCE_DB = 6.0  # what a beam is to allow for, before the slots are known
SAME_BEAM = 0.7  # a node keeps its beam unless another has at most this share of its misses


class Codebook:
    """Beams from the first few antennas, which are wider the fewer they are, in every direction."""

    def __init__(self, antennas: int, direct_share: float) -> None:
        widths = sorted({1, antennas, *(2**n for n in range(antennas.bit_length()))})
        sines = {1: [0.0]} | {w: sorted(np.arange(-w, w) / w, key=abs) for w in widths[1:]}
        self.width = np.array([width for width in widths for _ in sines[width]])
        steps = np.outer([sine for width in widths for sine in sines[width]], np.arange(antennas))
        is_used = np.arange(antennas) < self.width[:, None]
        self.beams: Complex = (
            np.where(is_used, np.exp(-1j * np.pi * steps), 0) / np.sqrt(self.width)[:, None]
        )
        waves = np.exp(1j * np.pi * np.outer(np.arange(antennas), np.linspace(-1, 1, BEARINGS)))
        self._gain_db = 10 * np.log10(
            direct_share * abs(self.beams @ waves) ** 2 + 1 - direct_share + 1e-6
        )
        self.entry_of = {tuple(beam): entry for entry, beam in enumerate(self.beams.tolist())}

    def gain_db(self, entry: Ints | int, bearing: Real, is_hidden: np.ndarray) -> Real:
        place = np.rint((bearing + 1) * (BEARINGS // 2)).astype(int)
        return np.where(is_hidden, 0, self._gain_db[entry, place])


codebook = cache(Codebook)


def choose_beams(outlook: Outlook, book: Codebook, held: Ints) -> Ints:
    """The entry with the fewest expected misses among each sender's own listeners.

    held: the entry that each has now, or -1 if it is to get an order anyway.
    """
    count = len(held)
    misses = np.zeros((len(book.beams), count))
    for moment in outlook.moments:
        wanted = moment.is_wanted
        bearing, is_hidden = moment.bearing[wanted], moment.is_hidden[wanted]
        tx, tables = outlook.tx[wanted], outlook.table_of[outlook.rx[wanted]]
        for entry in range(len(book.beams)):
            level_db = moment.level_db[wanted] + book.gain_db(entry, bearing, is_hidden)
            chances = outlook.tables[tables, codes_of(level_db - INTERFERENCE_DB, is_hidden), 0]
            misses[entry] += moment.weight * np.bincount(tx, chances, count)
    misses[book.width[:, None] > outlook.antennas] = np.inf
    best, nodes = misses.argmin(axis=0), np.arange(count)
    is_better = misses[best, nodes] < SAME_BEAM * misses[held, nodes]
    return np.where((held < 0) | is_better, best, held)
