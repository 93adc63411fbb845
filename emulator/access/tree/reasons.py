"""Why links failed, in words. The terminal and the page fill in the same sentences."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from emulator.storage.tables import Cause
from emulator.views.advice import either, nearer_receivers, smaller_packets
from emulator.views.text import number
from emulator.views.view import View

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
NO_MARGIN = (
    "fading, with no margin. A link that is alone in its slot gets just the power for the "
    "{threshold_db} needed, so any error can break it; the best beam at full power offered "
    "{best_snr_db}. "
    'scheduler.algorithm = "robust" plans a margin.'
)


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


def weak_links(view: View) -> str | None:
    outages, counted = _outages(view), view.summary["frames_counted"]
    weak = outages[outages["best_snr_db"] < outages["threshold_db"]]
    frames = weak["frame"].nunique()
    if not frames or frames < max(0.05 * counted, 0.25 * outages["frame"].nunique()):
        return None
    keys = view.keys
    tdma: bool = keys["scheduler"]["algorithm"] == "tdma"
    return (
        f"In {frames} of {counted} frames some link cannot reach the "
        f"{weak['threshold_db'].median():.0f} dB that it needs, even alone at full power; such "
        f"links are typically {weak['distance_m'].median():.0f} m long."
        + (" Under tdma a link has one slot of many, and so needs that much." if tdma else "")
        + either(smaller_packets(keys), nearer_receivers(keys))
    )


def papers_scheduler(view: View) -> str | None:
    if view.keys["scheduler"]["algorithm"] != "connectivity":
        return None
    outages = _outages(view)
    crowded = (outages["cause"] == Cause.CROWDED_OUT).sum()
    lone = has_no_margin(outages, outages["threshold_db"]).sum()
    if 2 * (crowded + lone) <= len(outages) or (view.summary["connectivity"] or 0) > 0.98:
        return None
    kinds = {
        "crowded_out, given up to spare the others in their slot": crowded,
        "of a link alone in its slot, which is planned with no margin": lone,
    }
    found = (f"{n} {'is' if n == 1 else 'are'} {kind}" for kind, n in kinds.items() if n)
    return (
        f"Of {len(outages)} outages, {', and '.join(found)}. The paper's scheduler does that; "
        'scheduler.algorithm = "robust" plans for stale CSI.'
    )


def crowded_slots(view: View) -> str | None:
    scenario, causes = view.keys, view.summary["outage_causes"]
    crowded = causes.get(Cause.CROWDED_OUT, 0) + causes.get(Cause.INTERFERENCE, 0)
    if scenario["scheduler"]["algorithm"] != "robust" or 2 * crowded <= sum(causes.values()):
        return None
    if view.summary["connectivity"] > 0.9:
        return None
    return (
        f"Most outages are of links that share a slot: {view.summary['mean_network_nodes']:.0f} "
        f"nodes have {view.summary['mean_slots']:.3g} slots."
        + either(smaller_packets(scenario), nearer_receivers(scenario))
    )


def _outages(view: View) -> pd.DataFrame:
    frames = view.run.frames[view.run.frames["frame"].isin(view.accounts.counted_frames)]
    counted = frames.loc[frames["connected"].notna(), ["frame", "threshold_db"]]
    levels = ["planned_sinr_db", "sinr_db", "snr_db", "best_snr_db"]
    return view.run.table("links", ["frame", "cause", "distance_m", *levels], outage=True).merge(
        counted
    )
