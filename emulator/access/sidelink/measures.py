"""How often the nodes selected, and why."""

from functools import cached_property

from emulator.access.broadcast.measures import BroadcastAccounts
from emulator.measures.accounts import Accounts, counts
from emulator.measures.measure import Measure, Values, family, table


@family(
    Measure("selections_per_s", "selections per node and second", rank=67),
    table("selection_reasons", "selections, by reason"),
)
def selections(run: Accounts) -> Values:
    """On the sidelink: how often a node selects a new resource, after the warm-up."""
    frames = run.frames[run.frames["frame"].isin(run.counted_frames)]
    node_s = frames["nodes"].sum() * run.keys["frame"]["period_ms"] / 1e3
    reasons = counts(
        part[["reason"]][part["frame"].isin(run.counted_frames)]
        for part in run.parts("selections", "frame", "reason")
    )
    per_s = float(sum(reasons.values()) / node_s) if node_s else None
    return {"selections_per_s": per_s, "selection_reasons": reasons}


class SidelinkAccounts(BroadcastAccounts):
    families = (*BroadcastAccounts.families, selections)

    @cached_property
    def memory(self) -> float:
        """A reservation fixes its packets' wait, and whom they meet, for as long as it lasts."""
        chosen = self.whole("selections", "kind", "period_ms", "counter")
        chosen = chosen[chosen["period_ms"] > 0]
        lasts_ms = (chosen["period_ms"] * chosen["counter"]).groupby(chosen["kind"]).mean()
        renewals = 1 / max(1e-6, 1 - self.keys["sidelink"]["keep_probability"])
        frames = renewals * max(lasts_ms, default=0) / self.keys["frame"]["period_ms"]
        return max(super().memory, float(min(frames, len(self.frames))))
