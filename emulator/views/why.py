"""Why a run's figures are what they are. Each rule speaks only where it is true of the run."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from emulator.measures.packets import is_missed
from emulator.results.reading import Run
from emulator.views.advice import either
from emulator.views.view import View, view_of


def why(runs: Mapping[str, Run]) -> list[tuple[str, str]]:
    """For each rule that holds: the runs of which it does, and what it says of the first."""
    views = {label: view_of(run) for label, run in runs.items()}
    of_all = dict.fromkeys(rule for view in views.values() for rule in view.fairness_rules)
    told = [("", text) for rule in of_all if (text := rule(list(views.values())))]
    said: dict[str, dict[str, str]] = {}  # by the words, whatever the figures among them
    for label, view in views.items():
        for rule in (
            no_network,
            nobody_counted,
            nobody_in_range,
            without_radios,
            small_network,
            *view.rules,
            ageing_pairs,
            unfinished_trips,
        ):
            if text := rule(view):
                said.setdefault(re.sub(r"[\d.]+", "", text), {})[label] = text
    for texts in said.values():
        text = next(iter(texts.values()))
        alike = [label for label in texts if texts[label] == text]
        labels = "" if len(alike) == len(runs) else ", ".join(alike)
        if others := [label for label in texts if label not in alike]:
            labels += f" (and similarly {', '.join(others)})"
        told.append((labels.replace(": ", " "), text))
    return told


def no_network(view: View) -> str | None:
    frames, summary, keys = len(view.accounts.counted_frames), view.summary, view.keys
    with_network, range_m = summary["frames_with_network"], keys["network"]["range_m"]
    if 2 * with_network >= frames or not _is_about_the_source(view):
        return None
    alone = f"In {frames - with_network} of {frames} frames the source is alone"
    is_lonely = view.run.frames["nodes"] < 2
    if range_m and is_lonely.mean() <= 0.5:
        return f"{alone} within {range_m:g} m. Raise network.range_m."
    if 2 * is_lonely.cummin().sum() >= is_lonely.sum():
        return f"{alone}. Start at a busier time with mobility.start_s."
    return f"{alone}. End before the road empties, with mobility.end_s."


def nobody_counted(view: View) -> str | None:
    keys = [key for key in ("measures.margin_m", "measures.area_m") if view.accounts.value(key)]
    if not keys or any(len(part) for part in view.accounts.counted_parts("nodes", "frame")):
        return None
    return f"No node is ever counted as a receiver: {' and '.join(keys)} leaves out all of them."


def nobody_in_range(view: View) -> str | None:
    messages, range_m = view.summary["messages"], view.keys["network"]["range_m"]
    if not messages:
        return None
    unheard = messages - len(view.accounts.messages)
    if 2 * unheard <= messages:
        return None
    if not range_m:
        return (
            f"{unheard} of {messages} messages were for nobody who was there with a radio, so they "
            "were not sent and are in no ratio."
        )
    return (
        f"{unheard} of {messages} messages had nobody within {range_m:g} m or at their address, so "
        "they were not sent and are in no ratio. Raise network.range_m."
    )


def without_radios(view: View) -> str | None:
    messages, equipped = view.summary["messages"], view.accounts.value("mobility.equipped")
    if messages is None or equipped in (None, 1):
        return None
    if not messages:
        return (
            "No message was sent. Vehicles without a radio run no application: raise "
            "mobility.equipped, or name the sender as network.source, which always has a radio."
        )
    return f"A message's receivers are only among the {100 * equipped:g} % that have a radio."


def _is_about_the_source(view: View) -> bool:
    """Beacons and messages are for those around their own senders."""
    has_others = "messages" in view.run.tables or "beacons" in view.run.tables
    return bool(view.keys["stream"]["load"]) or not has_others


def small_network(view: View) -> str | None:
    summary, range_m = view.summary, view.keys["network"]["range_m"]
    inside, present = summary["mean_network_nodes"], summary["mean_nodes"]
    if range_m is None or not inside or inside >= present / 2:
        return None
    if not (_is_about_the_source(view) or summary["offered"]):
        return None
    return (
        f"These figures are of {inside:.3g} of the {present:.3g} nodes that are there, on average. "
        f"network.range_m = {range_m:g} leaves out the others."
    )


def main_loss(view: View) -> str | None:
    """For a method's `rules`, if its `why_missed` explains the causes."""
    if (view.summary["all_reached"] or 0) > 0.98:
        return None
    causes = Counter[Any]()
    for part in view.accounts.counted_parts("deliveries", "status", "cause", "lost_tx"):
        causes.update(part["cause"][is_missed(part)].value_counts().to_dict())
    reasons = view.why_missed()
    for cause, count in causes.most_common(1):
        if cause in reasons and 2 * count > causes.total():
            if causes.total() == 1:
                return f"The only loss has the cause {cause}: {reasons[cause]}"
            return f"Of {causes.total()} losses, {count} are {cause}: {reasons[cause]}"
    return None


def ageing_pairs(view: View) -> str | None:
    age_ms, pir_ms = view.summary["beacon_age_mean_ms"], view.summary["beacon_pir_mean_ms"]
    if not (age_ms and pir_ms and age_ms > 3 * pir_ms):
        return None
    return (
        "The beacons' age of information is mostly that of pairs in range which seldom or never "
        "receive, so it grows with the run's length. Lower beacons.range_m."
    )


def unfinished_trips(view: View) -> str | None:
    summary = view.summary
    if not (summary["trips"] and summary["trips_unfinished"]):
        return None
    outcomes = summary["trip_outcomes"] or {"on_road": summary["trips_unfinished"]}
    last = view.run.table("nodes", ["speed_mps"], frame=summary["frames"] - 1)
    is_cut_short = "on_road" in outcomes and last["speed_mps"].any()
    others = (
        f"{n} {outcome.replace('_', ' ')}"
        for outcome, n in outcomes.items()
        if outcome != "arrived"
    )
    return (
        f"The mean trip time counts the {summary['trips']} that arrived, and leaves out "
        f"{', '.join(others)}."
        + either("let the run go on until all arrive" if is_cut_short else None)
    )
