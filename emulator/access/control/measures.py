"""The measures of planned frames, and of the control traffic that it takes to plan them."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
import pandas as pd

from emulator.measures import samples
from emulator.measures.accounts import Accounts
from emulator.measures.measure import Family, Measure, Values, count, family, share, table
from emulator.measures.samples import mean

_share = partial(share, better="higher")
_mean = partial(Measure, form=".4g", per="frame")
_LIMITS = {"ceiling": "connectivity_ceiling", "bound": "connectivity_bound"}


@family(
    _share(
        "connectivity", "connectivity", rank=20, per="frame", trials="frames_counted", **_LIMITS
    ),
    _share("connectivity_ceiling", "ceiling", rank=21, trials="frames_counted"),
    count("frames_counted", "frames counted", rank=98, otherwise=0),
    Measure("effective_frames", "independent frames", otherwise=0.0),
)
def connectivity(run: "PlannedAccounts") -> Values:
    """The share of the counted frames with no outage. A frame counts if it has a network and, with
    `relay`, a new packet. They are worth so many independent frames. The
    ceiling is the share that is `feasible`, which no scheduler can exceed on these trees."""
    connected = run.counted["connected"].astype(float)
    return {
        "connectivity": samples.of_hits(connected, run.memory),
        "connectivity_ceiling": mean(run.counted["feasible"]),
        "frames_counted": len(connected),
        "effective_frames": samples.effective_size(connected, run.memory),
    }


@family(
    table("outage_bursts", "outage bursts by length", otherwise={}),
    Measure("outage_burst_mean_frames", "mean outage burst", "frames", better="lower"),
    Measure("outage_burst_max_frames", "longest outage burst", "frames", "d", "lower", otherwise=0),
)
def bursts(run: "PlannedAccounts") -> Values:
    """Runs of broken frames. A frame that is not counted ends one."""
    broken = run.plans["connected"].eq(False).fillna(False).to_numpy(int)
    edges = np.flatnonzero(np.diff(broken, prepend=0, append=0))
    lengths = edges[1::2] - edges[::2]
    return {
        "outage_bursts": {str(n): count for n, count in sorted(Counter(lengths.tolist()).items())},
        "outage_burst_mean_frames": float(lengths.mean()) if len(lengths) else None,
        "outage_burst_max_frames": int(lengths.max(initial=0)),
    }


@family(
    _mean("mean_power_mw", "mean power", "mW", better="lower", rank=22, bound="power_bound_mw"),
    _mean("sum_rate_bps_hz", "sum rate", "bit/s/Hz", better="higher", rank=35),
    Measure("mean_slots", "slots per frame", rank=70),
    Measure("mean_parent_changes", "parent changes per frame"),
    Measure("mean_csi_reports", "channels reported per frame", form=".4g"),
)
def plans(run: "PlannedAccounts") -> Values:
    """Means of the columns of `frames`, over those that had a plan."""
    frames = run.planned
    return {
        "mean_power_mw": samples.of_values(frames["power_mw"], run.memory),
        "sum_rate_bps_hz": samples.of_values(frames["sum_rate_bps_hz"], run.memory),
        **{
            f"mean_{name}": mean(frames[name])
            for name in ("slots", "parent_changes", "csi_reports")
        },
    }


_OVERRUN = (
    "control does not fit its period in {control_overruns} of {frames} frames, so reports are "
    "older: {mean_csi_age_ms:.3g} ms on average."
)


@family(
    Measure("control_bits_per_frame", "control per frame", "bits", ".0f", "lower", rank=71),
    Measure("control_airtime_ms", "control airtime per frame", "ms", better="lower"),
    Measure("control_airtime_per_packet_ms", "control airtime per packet", "ms", rank=72),
    count("control_overruns", "frames with control overrun", warning=_OVERRUN),
    Measure("mean_csi_age_ms", "mean age of CSI", "ms", better="lower"),
)
def control(run: Accounts) -> Values:
    """The control traffic, for each frame and for each packet that was created. An
    overrun is a frame in which paid control did not fit its period. The age is of the reports as a
    frame starts."""
    airtimes = ("pilots_ms", "reports_ms", "orders_ms")
    bits = ("report_bits", "order_bits")
    rows = run.whole("control", "frame", *airtimes, *bits, "overrun", "csi_age_s")
    rows = rows[rows["frame"].isin(run.counted_frames)]
    if rows.empty:
        return {}
    airtime_ms = rows["pilots_ms"] + rows["reports_ms"] + rows["orders_ms"]
    packets = sum(
        part["packet"][part["created_s"] >= run.counted_from_s].nunique()
        for part in run.parts("deliveries", "packet", "created_s")
    )
    age_s = mean(rows["csi_age_s"])
    return {
        "control_bits_per_frame": mean(rows["report_bits"] + rows["order_bits"]),
        "control_airtime_ms": mean(airtime_ms),
        "control_airtime_per_packet_ms": float(airtime_ms.sum() / packets) if packets else None,
        "control_overruns": int(rows["overrun"].sum()),
        "mean_csi_age_ms": None if age_s is None else 1e3 * age_s,
    }


class PlannedAccounts(Accounts):
    families: Sequence[Family] = (connectivity, bursts, plans, control)

    @property
    def is_on_demand(self) -> bool:
        return bool(self.keys["frame"].get("when") == "on-demand")

    @cached_property
    def plans(self) -> pd.DataFrame:
        """The frames after the warm-up."""
        columns = (
            *("frame", "time_s", "links", "connected", "feasible", "power_mw", "sum_rate_bps_hz"),
            *("nodes", "unreached", "slots", "parent_changes", "csi_reports"),
        )
        frames = self.whole("frames", *columns).set_index("frame")
        return frames[frames["time_s"] >= self.counted_from_s]

    @property
    def counted(self) -> pd.DataFrame:
        return self.plans[self.plans["connected"].notna()]

    @property
    def planned(self) -> pd.DataFrame:
        return self.plans[self.plans["slots"] > 0]

    @property
    def with_network(self) -> pd.DataFrame:
        return self.plans[self.plans["links"] > 0]

    def network_size(self) -> Values:
        frames = self.with_network
        return {
            "frames_with_network": len(frames),
            "mean_network_nodes": mean(frames["links"] + frames["unreached"] + 1),
            "mean_nodes": mean((frames if len(frames) else self.frames)["nodes"]),
        }
