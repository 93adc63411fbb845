"""How the figures that every access method shares are named and written."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from emulator.views.text import number


class PacketFigure(NamedTuple):
    short: str  # for a table
    axis: str
    form: str


PACKET_FIGURES = {
    "all_reached": PacketFigure("all reached", "All reached (share of packets)", ".3f"),
    "delivery_ratio": PacketFigure("delivery ratio", "Delivery ratio", ".3f"),
    "latency_mean_ms": PacketFigure("mean latency, ms", "Mean latency (ms)", ".4g"),
    "transmissions_per_packet": PacketFigure(
        "transmissions a packet", "Transmissions a packet", ".3g"
    ),
    "airtime_per_packet_ms": PacketFigure("airtime a packet, ms", "Airtime a packet (ms)", ".3g"),
    "energy_per_packet_mj": PacketFigure("energy a packet, mJ", "Energy a packet (mJ)", ".3g"),
}


def interval(bounds: Any, form: str = ".3f") -> str:
    return f"[{bounds[0]:{form}}, {bounds[1]:{form}}]" if bounds else "-"


def from_first(info: Mapping[str, Any]) -> list[list[str]]:
    """A comparison's paired differences from its first run: a header, and a row for each figure."""
    first, *others = info.get("runs", [""])
    found = {
        (row["figure"], row["run"]): row
        for row in info.get("packet_differences", ())
        if row["baseline"] == first
    }

    def cell(figure: str, run: str) -> str:
        row, form = found.get((figure, run)), "+" + PACKET_FIGURES[figure].form
        if row is None:
            return "-"
        return f"{number(row['difference'], form)} {interval((row['low'], row['high']), form)}"

    rows = [
        [own.short, *(cell(name, run) for run in others)] for name, own in PACKET_FIGURES.items()
    ]
    return [[f"paired, minus {first}", *others], *rows] if found else []
