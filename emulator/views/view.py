"""What an access method has to say in the terminal, in figures, in exports and on the page."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import pandas as pd

from emulator.common.arrays import Ints
from emulator.measures.accounts import accounts_of, method_of
from emulator.results.reading import Run
from emulator.storage.tables import Cause
from emulator.views import transmissions
from emulator.views.exports.slices import Row, Slice, broadcasts
from emulator.views.page.packet_paths import first_copies
from emulator.views.palette import HOPS, OUTAGE
from emulator.views.terminal import Line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Link = tuple[str, str]
Places = Mapping[str, tuple[float, float]]
Rule: TypeAlias = Callable[[Any], str | None]  # gives a reason only where it is true


class View:
    """Of one run. As it stands, it suits any method that logs `transmissions` and `receptions`."""

    rules: Sequence[Rule] = ()  # each gets the view
    fairness_rules: Sequence[Rule] = ()  # each gets the views of all the runs of a comparison
    figures: ClassVar[Mapping[str, str]] = {}  # by name, as "module:function"
    glossary: ClassVar[Mapping[str, str]] = {}  # for labels of runs that do not explain themselves
    page_shows = "broadcasts"  # or "trees"
    colours_slots = True  # in `draw_frame`

    def __init__(self, run: Run) -> None:
        self.run, self.keys, self.method = run, run.info["scenario"], method_of(run.info)
        self.accounts = accounts_of(run.path, run.info)

    @property
    def summary(self) -> Mapping[str, Any]:
        return self.run.summary

    @property
    def frame_ms(self) -> float:
        """The time that a row of `frames` stands for."""
        is_on_demand = self.accounts.is_on_demand
        return self.accounts.data_ms if is_on_demand else float(self.keys["frame"]["period_ms"])

    @property
    def rate_mbps(self) -> float | None:
        """Of 802.11p, if all of the run's frames have one."""
        return None

    def settings(self) -> list[str]:
        """The main ones, in words."""
        return [self.method.name, *self.packet_settings()]

    def packet_settings(self) -> list[str]:
        code = f"code {PurePath(self.keys['radio'].get('coding') or 'shannon').name}"
        if not self.keys["stream"]["load"]:
            return [code]
        return [f"packets of {self.run.info['packet_bits'] / 8:.0f} bytes", code]

    def beacon_settings(self) -> list[str]:
        beacons = self.keys["beacons"]
        if beacons.get("rule") == "cam":
            return ["CAMs"]
        return [f"beacons at {beacons['rate_hz']:g} Hz"] if beacons["rate_hz"] else []

    def why_missed(self) -> dict[Cause, str]:
        """What each cause of a lost delivery means here, and what would help."""
        return {
            Cause.NODE_LEFT: "the node left, or one that was to send the packet did.",
            Cause.HOP_LIMIT: "the message had made all the hops that it may. Raise its max_hops.",
        }

    def verdict(self, frame: "pd.Series[Any]") -> str:
        """On a row of `frames`."""
        return ""

    def about_transmissions(self, sent: pd.DataFrame) -> dict[str, list[str]]:
        """Columns for `inspect`, by their titles."""
        return {"mW": [f"{power_mw:.3g}" for power_mw in sent["power_mw"]]}

    def known_links(self) -> pd.DataFrame:
        """The `tx` and `rx` between which something was tried."""
        sent = self.run.table("transmissions", ["transmission", "tx"])
        return sent.merge(self.run.table("receptions", ["transmission", "rx"]))[["tx", "rx"]]

    @staticmethod
    def on_the_air(
        views: Mapping[str, "View"], frame: int | None, link: Link | None
    ) -> Iterator[Iterable[Line]]:
        """Blocks of lines on a frame or a link, for all the runs that have this kind of view."""
        for label, view in views.items():
            if link:
                yield transmissions.link_receptions(label, view.run, *link, frame)
            elif frame is not None:
                yield transmissions.frame_transmissions(label, view, frame)

    @staticmethod
    def worth_a_look(views: Mapping[str, "View"]) -> Iterator[tuple[list[Line], str]]:
        """Blocks of lines on what failed, each with the option of `inspect` that shows more."""
        for label, view in views.items():
            if view.summary["offered"] or not view.summary["beacons_due"]:
                yield transmissions.missed_packets(label, view)

    def ways(self, deliveries: pd.DataFrame, packets: Ints) -> pd.DataFrame:
        """With each node's `parent`, and the `frame`, `slot` and time `ended_s` of its fate."""
        return first_copies(self.run, deliveries, packets)

    def page_links(self, frames: Ints) -> pd.DataFrame:
        """The rows of `links`, with a sentence on `why` each failed that the page fills in."""
        return self.run.table("links", frame=frames).assign(why=None)

    def page_misses(self, frames: Ints) -> pd.DataFrame | None:
        """Who missed a beacon in these frames and why, if the method logs that."""
        return None

    def event_notes(self, events: pd.DataFrame) -> "pd.Series[str]":
        """A few words on each of these rows of `events`."""
        return pd.Series("", events.index)

    def slices(self, frames: range, events: list[Row]) -> Iterator[Slice]:
        """What was on the air, for an event trace."""
        return broadcasts(self.run, frames, events)

    def draw_frame(self, axes: "Axes", at: Places, frame: int, slot_colours: list[str]) -> str:
        """On the nodes from above. What has a label goes in the legend. Returns a caption."""
        received = self.run.table("events", ["peer", "node", "slot"], frame=frame, kind="receive")
        for tx, rx, slot in received.to_numpy().tolist():
            if tx in at and rx in at:
                in_slot = pd.notna(slot) and slot < len(slot_colours)
                colour, label = (slot_colours[int(slot)], "") if in_slot else (HOPS[1], "reception")
                axes.plot(*zip(at[tx], at[rx], strict=True), color=colour, lw=0.8, label=label)
        missed = self.run.table("deliveries", ["node"], lost_frame=frame)["node"]
        for node in missed[missed.isin(at)]:
            axes.plot(*at[node], "x", color=OUTAGE, ms=9, zorder=4, label="missed")
        waiting = self._waiting_after(frame)
        for node in sorted(at.keys() & waiting):
            axes.plot(*at[node], "o", mfc="none", color=OUTAGE, ms=9, label="still waiting")
        caption = f"{len(received)} received, {len(missed)} missed"
        return f"{caption}, {len(waiting)} waiting" if len(waiting) else caption

    def _waiting_after(self, frame: int) -> list[str]:
        """The receivers that may yet get each packet which is under way as this frame ends."""
        waiting = []
        for start_s in self.run.table("frames", ["time_s"], frame=frame)["time_s"]:
            end_s = start_s + self.frame_ms / 1e3
            columns = ("node", "status", "created_s", "received_s", "lost_frame")
            for part in self.accounts.parts("deliveries", *columns):
                is_later = (part["received_s"] > end_s + 1e-7) | (part["lost_frame"] > frame)
                is_open = is_later.fillna(False) | (part["status"] == "in_flight")
                waiting += part["node"][is_open & (part["created_s"] < end_s - 1e-7)].tolist()
        return waiting


def view_of(run: Run) -> View:
    kind: type[View] = method_of(run.info).load("view")
    return kind(run)


def views_by_kind(runs: Mapping[str, Run]) -> dict[type[View], dict[str, View]]:
    found: dict[type[View], dict[str, View]] = {}
    for label, run in runs.items():
        view = view_of(run)
        found.setdefault(type(view), {})[label] = view
    return found
