"""What congestion control allowed."""

from emulator.access.broadcast.measures import BroadcastAccounts, by_frame
from emulator.measures import samples
from emulator.measures.accounts import Accounts
from emulator.measures.measure import Measure, Values, family


@family(Measure("dcc_duty_cycle", "duty cycle that DCC allows", form=".2%", rank=63))
def congestion(run: Accounts) -> Values:
    """With `access.dcc`: delta, the share of time in which a station may send, on average."""
    if run.value("access.dcc") != "adaptive":
        return {}
    parts = run.counted_parts("stations", "frame", "duty_cycle")
    frames = by_frame((part.dropna() for part in parts), "duty_cycle")
    return {"dcc_duty_cycle": samples.of_sums(frames["duty_cycle"], frames["nodes"], 1).value}


class CsmaAccounts(BroadcastAccounts):
    families = (*BroadcastAccounts.families, congestion)
