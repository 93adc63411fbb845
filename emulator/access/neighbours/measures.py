"""How the slots were shared, and what keeping them took."""

from emulator.access.broadcast.measures import BroadcastAccounts
from emulator.access.control.measures import control
from emulator.measures.accounts import Accounts
from emulator.measures.measure import Measure, Values, family, share


@family(
    Measure("slots_per_cycle", "slots per cycle", form="d", rank=64),
    Measure("senders_per_slot", "senders per slot", rank=65),
    share("demand_met", "demand met", better="higher"),
    Measure("orders_per_s", "orders per second", rank=66),
    Measure("mean_newcomers", "nodes without an order"),
)
def cycles(run: Accounts) -> Values:
    """With `neighbours`. The senders are those that hold a slot, on the whole road. The demand that
    is met is the slots held over those wanted, in each cycle up to 1."""
    rows = run.whole("cycles", "frame", "slots_wanted", "slots_held", "newcomers", "orders")
    rows = rows[rows["frame"].isin(run.counted_frames)]
    if rows.empty:
        return {}
    slots, wanted = int(run.whole("frames", "slots")["slots"].max()), rows["slots_wanted"].sum()
    return {
        "slots_per_cycle": slots,
        "senders_per_slot": float(rows["slots_held"].mean() / slots),
        "demand_met": float(rows[["slots_held", "slots_wanted"]].min(axis=1).sum() / wanted)
        if wanted
        else None,
        "orders_per_s": float(rows["orders"].mean() / run.keys["frame"]["period_ms"] * 1e3),
        "mean_newcomers": float(rows["newcomers"].mean()),
    }


class NeighboursAccounts(BroadcastAccounts):
    families = (*BroadcastAccounts.families, cycles, control)
