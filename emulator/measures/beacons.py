"""How the beacons fared."""

import pandas as pd

from emulator.measures import samples
from emulator.measures.accounts import Accounts
from emulator.measures.intervals import binomial_interval
from emulator.measures.measure import Values, count, family, share, table
from emulator.storage.tables import BEACON_LOSSES

RANGE_M = 300


@family(
    share("beacon_prr", "beacon PRR", better="higher", rank=40, per="frame", trials="beacons_due"),
    count("beacons_due", "beacon receptions due"),
    table("beacon_reception_by_distance", "beacons at metres"),
    table("beacon_loss_causes", "beacons lost, by cause"),
)
def beacons(run: Accounts) -> Values:
    """The packet reception ratio (PRR) is the share of those due within 300 m of the sender. The
    others are the table `beacons`, summed for each bin with its `ratio`, and by cause."""
    if not run.has("beacons"):
        return {}
    rows = run.whole("beacons", "frame", "from_m", "to_m", "received", "intended", *BEACON_LOSSES)
    bins = rows.drop(columns="frame").groupby(["from_m", "to_m"], as_index=False).sum()
    losses = bins[list(BEACON_LOSSES)].sum().sort_values(ascending=False, kind="stable")
    near = rows[rows["to_m"] <= RANGE_M]
    return {
        "beacon_prr": _reception_ratio(near, run.memory),
        "beacons_due": int(near["intended"].sum()),
        "beacon_reception_by_distance": [
            {**row, "ratio": row["received"] / row["intended"]} for row in bins.to_dict("records")
        ],
        "beacon_loss_causes": {cause: int(lost) for cause, lost in losses.items() if lost},
    }


def _reception_ratio(rows: pd.DataFrame, memory: float) -> samples.Sample:
    """Frames can agree by chance, so it is never surer than independent trials would make it."""
    frames = rows.groupby("frame").sum()
    sample = samples.of_sums(frames["received"], frames["intended"], memory)
    if sample.value is None or sample.interval is None:
        return sample
    least, most = binomial_interval(sample.value, frames["intended"].sum())
    low, high = sample.interval
    return sample._replace(interval=(min(low, least), min(1.0, max(high, most))))
