"""How a run under contention is described, and why its packets were lost."""

from emulator.access.broadcast.view import BroadcastView
from emulator.storage.tables import Cause
from emulator.views.advice import either
from emulator.views.why import main_loss


def overloaded_channel(view: "CsmaView") -> str | None:
    summary = view.summary
    if not (dropped := summary["beacons_dropped"] + summary["packets_dropped"]):
        return None
    faster = view.shorter_frames()
    if view.has_dcc:
        return (
            f"Congestion control holds each station to {summary['dcc_duty_cycle']:.2%} of the "
            f"time, so {dropped} frames were dropped unsent. They count as missed."
            + either(*view.lighter_load(), faster)
        )
    return (
        f"The channel is overloaded: it is busy {summary['busy_ratio']:.0%} of the time, and "
        f"{dropped} frames were dropped from queues." + either(*view.lighter_load(), faster)
    )


def unsettled_congestion_control(view: "CsmaView") -> str | None:
    """It can take tens of seconds."""
    if not view.has_dcc or view.summary["dcc_duty_cycle"] is None:
        return None
    is_counted = view.run.frames["time_s"] >= view.accounts.counted_from_s
    frames = view.run.frames["frame"][is_counted].tolist()
    first, last = (
        view.run.table("stations", ["duty_cycle"], frame=frame)["duty_cycle"].mean()
        for frame in (frames[min(1, len(frames) - 1)], frames[-1])
    )
    holds_back = view.summary["beacons_dropped"] or view.accounts.value("beacons.rule") == "cam"
    if not (holds_back and abs(last - first) > 0.2 * last):
        return None
    return (
        f"Congestion control had not settled: the duty cycle went from {first:.2%} to {last:.2%} "
        "while the run was measured. Raise measures.warm_up_s."
    )


class CsmaView(BroadcastView):
    rules = (main_loss, overloaded_channel, unsettled_congestion_control)

    def settings(self) -> list[str]:
        found = [f"csma at {self.keys['radio']['rate_mbps']:g} Mbit/s", *self.packet_settings()]
        return [*found, *self.beacon_settings(), *(["adaptive DCC"] if self.has_dcc else [])]

    @property
    def has_dcc(self) -> bool:
        return bool(self.accounts.value("access.dcc") == "adaptive")

    def why_missed(self) -> dict[Cause, str]:
        calmer = either(self._apart_in_time(), *self.lighter_load())
        drowned = "a copy was strong enough, but"
        return {
            Cause.COLLISION: f"{drowned} other frames were on the air.{calmer}",
            Cause.WAS_SENDING: f"{drowned} the node was itself sending.{calmer}",
            Cause.WAS_LOCKED: f"{drowned} the node was receiving another.{calmer}",
            **super().why_missed(),
        }

    def _apart_in_time(self) -> str | None:
        """Flooding's jitter delays only the copies that are sent on."""
        if self.summary["messages"]:
            drowned = (Cause.COLLISION, Cause.WAS_SENDING, Cause.WAS_LOCKED)
            lost = self.run.table("deliveries", ["origin", "lost_tx"], cause=drowned)
            if 2 * lost["lost_tx"].eq(lost["origin"]).sum() > len(lost):
                times_s = self.run.table("messages", ["time_s"])["time_s"]
                are_together = times_s.duplicated(keep=False).mean() > 0.5
                return "send at different times, with node.random" if are_together else None
        return "raise access.jitter_ms" if self.floods else None
