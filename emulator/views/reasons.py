"""Why a link failed, in words. The terminal and the page fill in the same sentences."""

from collections.abc import Mapping
from typing import Any

from emulator.results.reading import Run
from emulator.results.tables import Cause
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
# Of a node that missed a packet under contention. The link is its best chance.
BROADCAST_REASONS = {
    Cause.TOO_WEAK: (
        "no copy was strong enough. Raise radio.max_power_dbm, or lower radio.rate_mbps."
    ),
    Cause.COLLISION: (
        "a copy was strong enough, but other frames were on the air. Raise access.jitter_ms, or "
        "lighten the load."
    ),
    Cause.WAS_SENDING: "a copy was strong enough, but the node was itself sending.",
    Cause.WAS_LOCKED: "a copy was strong enough, but the node was receiving another frame.",
    Cause.NEVER_FORWARDED: (
        "no node in range sent it, as it kept the packet or never had it. See access.forwarding."
    ),
    Cause.QUEUE_FULL: "a node that would have sent it dropped it from its queue. Lighten the load.",
}
# The same, of one that missed it from relays.
RELAY_REASONS = {
    Cause.TOO_WEAK: (
        'no plan could reach it. Try frame.slots = "auto", more power, or less network.range_m.'
    ),
    Cause.FADING: "its channels were worse than the plan allowed for. See stream.retries.",
    Cause.INTERFERENCE: "the slot's other senders drowned a copy. See stream.retries.",
    Cause.BIT_ERRORS: "a copy reached the threshold, and still had errors. See radio.target_error.",
    Cause.NEVER_FORWARDED: "a planned relay did not get it, and stayed silent. See stream.retries.",
    Cause.NO_REPORT: "the controller had no report of it, or of any node that held the packet.",
}
NO_MARGIN = (
    "fading, with no margin. A lone link is given just the power for the {threshold_db} needed, so "
    "any error can break it; the best beam at full power offered {best_snr_db}. "
    'scheduler.algorithm = "robust" plans a margin.'
)


def reasons_for_missing(run: Run) -> dict[Cause, str]:
    """Of a run that has no tree."""
    return BROADCAST_REASONS if "stations" in run.tables else RELAY_REASONS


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
