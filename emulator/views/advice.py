"""What a user can change, in the keys of the run at hand. What would not help it is left out."""

from collections.abc import Mapping
from typing import Any

from emulator.results.reading import Run

Keys = Mapping[str, Any]
_RATES_MBPS = (3, 27)  # the lowest and highest of 802.11p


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


def lighter_load(run: Run) -> list[str]:
    has_beacons = run.info["scenario"]["beacons"]["rate_hz"]
    return ["lower beacons.rate_hz", *fewer_packets(run)] if has_beacons else fewer_packets(run)


def smaller_packets(keys: Keys) -> str:
    is_in_bytes = keys["stream"].get("message_bytes")
    return "lower stream.message_bytes" if is_in_bytes else "lower stream.rate_bps_hz"


def nearer_receivers(keys: Keys) -> str:
    if keys["network"]["range_m"]:
        return "lower network.range_m"
    return "leave out far nodes with network.range_m"


def lower_rate(keys: Keys) -> str | None:
    return "lower radio.rate_mbps" if keys["radio"]["rate_mbps"] > _RATES_MBPS[0] else None


def higher_rate(keys: Keys) -> str | None:
    return "raise radio.rate_mbps" if keys["radio"]["rate_mbps"] < _RATES_MBPS[1] else None


def less_control(keys: Keys) -> list[str]:
    remedies = ["report less often with csi.period_ms"]
    if keys["csi"]["feedback"] != "positions":
        remedies.insert(0, 'report less with csi.feedback = "positions"')
    return remedies
