"""Mode 2 in the peer's set-up once more, in plain NumPy, to tell what its RSRP changes.

It shares no code with the emulator. A period has 100 slots, and a slot two subchannels.
"""

import numpy as np
import pandas as pd

from emulator.common.arrays import Bools, Real
from reports.sidelink.cases import BIN_M, COUNTED_S, FURTHEST_M, LENGTH_M, MIDDLE_M, WARM_UP_S

# For each case, whether a reservation counts with all the power in its resource
PLAIN_CASES = {"nr, plain NumPy": False, "nr, plain NumPy with total power": True}
NOISE_MW, BUSY_MW, THRESHOLD_MW = 10**-9.8445, 10**-9.4, 10**-11 * 12 * 25  # in a subchannel
PERIOD, BINS = 100, FURTHEST_M // BIN_M


def play_plainly(case: str, vehicles: int, seed: int) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    x_m = (np.arange(vehicles) + 0.5) * LENGTH_M / vehicles
    distance_m = abs(x_m[:, None] - x_m) + np.diag(np.full(vehicles, 1e9))
    power_mw = 10 ** ((23 - 47.86 - 25 * np.log10(distance_m)) / 10)
    bins = np.minimum((distance_m + 1e-6) // BIN_M, BINS).astype(int)
    in_middle = (MIDDLE_M[0] <= x_m) & (x_m <= MIDDLE_M[1])
    phase = random.integers(PERIOD, size=vehicles)
    slot, subchannel, counter = np.full(vehicles, -PERIOD), *np.zeros((2, vehicles), int)
    reserved_mw = np.zeros((vehicles, PERIOD, 2))
    received, pairs, busy = np.zeros(BINS + 1), np.zeros(BINS + 1), []

    for now in range(1000 * (WARM_UP_S + COUNTED_S)):
        is_sending, is_counted = slot == now, now >= 1000 * WARM_UP_S
        counter -= is_sending
        reserved_mw[:, now % PERIOD] = 0
        for own in (0, 1):
            senders = np.flatnonzero(is_sending & (subchannel == own))
            total_mw = power_mw[senders].sum(axis=0)
            busy.append((is_sending | (total_mw > BUSY_MW))[in_middle].mean())
            for sender in senders:
                signal_mw = np.where(is_sending, 0, power_mw[sender])
                others_mw = total_mw - signal_mw
                if counter[sender]:
                    has_sci = signal_mw >= others_mw + NOISE_MW * 10 / 25
                    rsrp_mw = total_mw if PLAIN_CASES[case] else signal_mw
                    reserved_mw[has_sci, now % PERIOD, own] = rsrp_mw[has_sci]
                if is_counted and in_middle[sender]:
                    is_decoded = signal_mw >= 10**0.5 * (others_mw + NOISE_MW)
                    received += np.bincount(bins[sender], is_decoded, BINS + 1)
                    pairs += np.bincount(bins[sender], minlength=BINS + 1)
        slot[is_sending & (counter > 0)] += PERIOD
        for node in np.flatnonzero((phase == now % PERIOD) & (counter == 0)):
            listened = (np.arange(PERIOD) != slot[node] % PERIOD) | (slot[node] < 0)
            place, subchannel[node] = random.choice(np.argwhere(_left(reserved_mw[node], listened)))
            slot[node] = now + 1 + (place - now - 1) % PERIOD
            counter[node] = random.integers(5, 16)

    names = {"case": case, "vehicles": vehicles, "seed": seed, "from_m": BIN_M * np.arange(BINS)}
    cbr = np.mean(busy[2000 * WARM_UP_S :])
    return pd.DataFrame({**names, "prr": (received / pairs)[:BINS], "cbr": cbr})


def _left(reserved_mw: Real, listened: Bools) -> Bools:
    threshold_mw = THRESHOLD_MW
    while (left := listened[:, None] & (reserved_mw <= threshold_mw)).mean() < 0.2:
        threshold_mw *= 10**0.3
    return left
