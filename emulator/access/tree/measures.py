"""The measures of a tree's links."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from emulator.access.control.measures import PlannedAccounts
from emulator.measures.accounts import commonest_first
from emulator.measures.measure import Measure, Values, family, share, table
from emulator.storage.tables import LINK_CAUSES


@family(
    Measure("link_outage", "links in outage", "", ".2%", "lower", rank=60, is_share=True),
    table("outage_causes", "outages by cause", columns=("outages", LINK_CAUSES), otherwise={}),
    share("connectivity_product", "product of the links' success rates", better="higher"),
)
def outages(run: "TreeAccounts") -> Values:
    """Of the links in the counted frames. The product is the paper's measure. On a changing tree,
    each receiver's rate is raised to the share of frames that it is in."""
    links, failed, causes, frames = Counter[Any](), Counter[Any](), Counter[Any](), 0
    for part in run.parts("links", "frame", "rx", "outage", "cause"):
        part = part[part["frame"].isin(run.counted.index)]
        links.update(part["rx"].value_counts().to_dict())
        failed.update(part["rx"][part["outage"]].value_counts().to_dict())
        causes.update(part["cause"].value_counts().to_dict())
        frames += part["frame"].nunique()
    if not frames:
        return {}
    rates = ((1 - failed[rx] / n) ** (n / frames) for rx, n in sorted(links.items()))
    return {
        "link_outage": failed.total() / links.total(),
        "outage_causes": commonest_first(causes),
        "connectivity_product": float(math.prod(rates)),
    }


@family(
    share("connectivity_bound", "connectivity bound", better="higher", rank=33),
    Measure("power_bound_mw", "power bound", "mW", ".4g", rank=34),
)
def bounds(run: "TreeAccounts") -> Values:
    """The analytic bounds, where they apply."""
    return dict(run.info.get("bounds", {}))


class TreeAccounts(PlannedAccounts):
    families = (*PlannedAccounts.families, outages, bounds)

    @property
    def has_hops(self) -> bool:
        return not (self.is_on_demand or len(self.messages))

    @property
    def with_network(self) -> pd.DataFrame:
        return self.counted

    @property
    def planned(self) -> pd.DataFrame:
        """Frames before the first report are broken, but their silence is no saving of power."""
        counted = self.counted
        return counted[counted["links"] > 0] if counted["links"].any() else counted

    def transmissions(self, *more: str) -> Iterator[pd.DataFrame]:
        """The links that stayed on. One with no packet sent padding."""
        frames = self.whole("frames", "frame", "time_s", "slots")
        size = math.ceil(round(self.info["packet_bits"] / 8, 6))
        for part in self.parts("links", "frame", "tx", "rx", "slot", "packet", "power_mw"):
            part = part[part["power_mw"] > 0].merge(frames)
            airtime_ms = self._airtime_ms(part["slots"].to_numpy(float))
            yield part.assign(
                time_s=part["time_s"] + part["slot"] / part["slots"] * self.data_ms / 1e3,
                airtime_ms=airtime_ms,
                energy_mj=part["power_mw"] * airtime_ms / 1e3,
                bytes=size,
            )

    def _airtime_ms(self, slots: Any) -> Any:
        """A whole slot or, with a real code, the longest of the packet's airtimes that fits."""
        slot_ms = self.data_ms / slots
        if not (known_ms := sorted(self.info.get("airtimes_ms") or ())):
            return slot_ms
        return np.array(known_ms)[np.searchsorted(known_ms, slot_ms * (1 + 1e-9), "right") - 1]
