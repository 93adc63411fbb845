"""Why a link failed, in words. The terminal and the page fill in the same sentences."""

from collections.abc import Mapping
from typing import Any

from emulator.results.reading import Run
from emulator.results.tables import Cause
from emulator.views.advice import either, lighter_load, lower_rate, nearer_receivers
from emulator.views.text import number

_GOT = "Planned at {planned_sinr_db}, it got {sinr_db} of the {threshold_db} needed."
REASONS = {
    Cause.NODE_LEFT: "node left. One end had gone since its last report.",
    Cause.NO_SLOT: "no slot. One end has more links than the frame has slots.",
    Cause.TOO_WEAK: (
        "too weak to schedule. Alone at full power it was expected at {planned_sinr_db} of the "
        "{threshold_db} needed; the true channel offered {best_snr_db}."
    ),
    Cause.CROWDED_OUT: (
        "crowded out. Its slot could not hold all, so it was cut to spare the others; it got "
        "{sinr_db} of the {threshold_db} needed. Alone it could have had {best_snr_db}."
    ),
    Cause.INTERFERENCE: (
        f"interference. {_GOT} Alone it would have had {{snr_db}}; the loudest other sender was "
        "{interferer}."
    ),
    Cause.FADING: (
        f"fading. {_GOT} Even alone, this beam and power gave {{snr_db}}; the best beam and slot "
        "at full power, {best_snr_db}."
    ),
    Cause.BIT_ERRORS: (
        "bit errors. It got {sinr_db} of the {threshold_db} needed, and a real code fails now and "
        "then even so. See radio.target_error."
    ),
}
_NODE_LEFT = "the node left, or one that was to send the packet did."
NO_MARGIN = (
    "fading, with no margin. A lone link is given just the power for the {threshold_db} needed, so "
    "any error can break it; the best beam at full power offered {best_snr_db}. "
    'scheduler.algorithm = "robust" plans a margin.'
)


def reasons_for_missing(run: Run) -> dict[Cause, str]:
    """Of a run that has no tree. The link is the node's best chance."""
    return _under_contention(run) if "stations" in run.tables else _from_relays(run)


def _under_contention(run: Run) -> dict[Cause, str]:
    keys = run.info["scenario"]
    floods = keys["access"]["forwarding"] == "flooding"
    flooding = None if floods else 'set access.forwarding = "flooding"'
    calmer = either(_apart_in_time(run), *lighter_load(run))
    stronger = either("raise radio.max_power_dbm", lower_rate(keys), nearer_receivers(keys))
    return {
        Cause.TOO_WEAK: f"no copy was strong enough.{stronger}",
        Cause.COLLISION: f"a copy was strong enough, but other frames were on the air.{calmer}",
        Cause.WAS_SENDING: f"a copy was strong enough, but the node was itself sending.{calmer}",
        Cause.WAS_LOCKED: f"a copy was strong enough, but the node was receiving another.{calmer}",
        Cause.NEVER_FORWARDED: "no node in range sent it, as it kept the packet or never had it."
        + either(flooding),
        Cause.QUEUE_FULL: "a node that would have sent it dropped it from its queue."
        + either(*lighter_load(run)),
        Cause.NODE_LEFT: _NODE_LEFT,
    }


def _apart_in_time(run: Run) -> str | None:
    """Flooding's jitter delays only the copies that are sent on."""
    if run.summary["messages"]:
        drowned = (Cause.COLLISION, Cause.WAS_SENDING, Cause.WAS_LOCKED)
        lost = run.table("deliveries", ["origin", "lost_tx"], cause=drowned)
        if 2 * lost["lost_tx"].eq(lost["origin"]).sum() > len(lost):
            together = run.table("messages", ["time_s"])["time_s"].duplicated(keep=False)
            return "send at different times, with node.random" if together.mean() > 0.5 else None
    floods = run.info["scenario"]["access"]["forwarding"] == "flooding"
    return "raise access.jitter_ms" if floods else None


def _from_relays(run: Run) -> dict[Cause, str]:
    keys = run.info["scenario"]
    auto = None if keys["frame"]["slots"] == "auto" else 'set frame.slots = "auto"'
    retry = either("raise stream.retries")
    return {
        Cause.TOO_WEAK: "no plan could reach it."
        + either(auto, "raise radio.max_power_dbm", nearer_receivers(keys)),
        Cause.FADING: f"its channels were worse than the plan allowed for.{retry}",
        Cause.INTERFERENCE: f"the slot's other senders drowned a copy.{retry}",
        Cause.BIT_ERRORS: f"a copy reached the threshold, and still had errors.{retry}",
        Cause.NEVER_FORWARDED: f"a planned relay did not get it, and stayed silent.{retry}",
        Cause.NO_REPORT: "the controller had no report of it, or of any node that held the packet.",
        Cause.NODE_LEFT: _NODE_LEFT,
    }


def has_no_margin(links: Any, threshold_db: Any) -> Any:
    """Whether each link failed alone in its slot, planned at T with power to spare."""
    planned_at_threshold = abs(links["planned_sinr_db"] - threshold_db) < 0.01
    alone = abs(links["sinr_db"] - links["snr_db"]) < 1e-6
    could_have_passed = links["best_snr_db"] >= threshold_db
    return (links["cause"] == Cause.FADING) & planned_at_threshold & alone & could_have_passed


def reason(link: Mapping[Any, Any], threshold_db: float) -> str:
    """link: a row of the links table that is in outage."""
    row = {**link, "threshold_db": threshold_db}
    levels = {name: number(row[name], ".1f", " dB") for name in row if name.endswith("_db")}
    sentence = NO_MARGIN if has_no_margin(link, threshold_db) else REASONS[link["cause"]]
    return sentence.format(interferer=link["interferer"], **levels)
