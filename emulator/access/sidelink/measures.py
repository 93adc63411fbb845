"""How often the nodes selected, and why."""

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
