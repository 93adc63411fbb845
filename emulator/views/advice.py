"""What a user can change, in the keys of the run at hand. What would not help it is left out."""

from collections.abc import Mapping
from typing import Any

from emulator.results.reading import Run

Keys = Mapping[str, Any]


def either(*remedies: str | None) -> str:
    """A sentence of those that apply, after a space; or nothing."""
    if not (given := [remedy for remedy in remedies if remedy]):
        return ""
    text = ", or ".join(filter(None, [", ".join(given[:-1]), given[-1]]))
    return f" {text[0].upper()}{text[1:]}."


def fewer_packets(run: Run) -> list[str]:
    stream, remedies = run.info["scenario"]["stream"], []
    if run.summary["messages"]:
        remedies.append("send fewer messages")
    if stream["load"]:
        remedies.append(
            "raise stream.period_ms" if stream.get("period_ms") else "lower stream.load"
        )
    return remedies


def fewer_beacons(keys: Keys) -> list[str]:
    if keys["beacons"].get("rule") == "cam":
        return ["lower beacons.bytes"]
    return ["lower beacons.rate_hz"] if keys["beacons"]["rate_hz"] else []


def smaller_packets(keys: Keys) -> str:
    is_in_bytes = keys["stream"].get("message_bytes")
    return "lower stream.message_bytes" if is_in_bytes else "lower stream.rate_bps_hz"


def nearer_receivers(keys: Keys) -> str:
    if keys["network"]["range_m"]:
        return "lower network.range_m"
    return "leave out far nodes with network.range_m"
