"""How a run on a tree is shown: link by link, and several runs side by side."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from emulator.access.control.view import PlannedView
from emulator.access.tree import exports, inspection, reasons
from emulator.common.arrays import Ints
from emulator.storage.tables import Cause
from emulator.views.exports.slices import Row, Slice
from emulator.views.palette import OUTAGE
from emulator.views.terminal import Line
from emulator.views.view import Link, Places, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class TreeView(PlannedView):
    rules = (
        reasons.weak_links,
        reasons.papers_scheduler,
        reasons.crowded_slots,
        *PlannedView.rules,
    )
    figures: ClassVar = {
        "outages": "emulator.access.tree.figures:outages_figure",
        "link": "emulator.access.tree.figures:link_figure",
    }
    page_shows = "trees"
    stream_limit = "A link carries at most one packet per frame"
    senders_take_turns = True

    def why_missed(self) -> dict[Cause, str]:
        return {}  # each link's outage has its own sentence

    def known_links(self) -> pd.DataFrame:
        return self.run.table("links", ["tx", "rx"])

    def page_links(self, frames: Ints) -> pd.DataFrame:
        links = super().page_links(frames)
        thresholds_db = links["frame"].map(self.run.frames["threshold_db"])
        sentences = links["cause"].map(reasons.REASONS).astype(object)
        has_no_margin = reasons.has_no_margin(links, thresholds_db)
        return links.assign(why=sentences.mask(has_no_margin, reasons.NO_MARGIN))

    @staticmethod
    def on_the_air(
        views: Mapping[str, View], frame: int | None, link: Link | None
    ) -> Iterator[Iterable[Line]]:
        runs = {label: view.run for label, view in views.items()}
        if frame is not None:
            yield inspection.frame_view(runs, frame, link)
        elif link:
            yield inspection.link_view(runs, *link)

    @staticmethod
    def worth_a_look(views: Mapping[str, View]) -> Iterator[tuple[list[Line], str]]:
        runs = {label: view.run for label, view in views.items()}
        if len(runs) == 1:
            yield inspection.worst_links(*runs.values())
        elif any(view.accounts.is_on_demand for view in views.values()):
            yield from View.worth_a_look(views)  # frames with one number are not at one time
        else:
            yield inspection.where_they_part(runs)

    def ways(self, deliveries: pd.DataFrame, packets: Ints) -> pd.DataFrame:
        return exports.down_the_tree(self.run, deliveries, packets, self.accounts.data_ms)

    def slices(self, frames: range, events: list[Row]) -> Iterator[Slice]:
        return exports.link_slices(self.run, frames, events)

    def draw_frame(self, axes: "Axes", at: Places, frame: int, slot_colours: list[str]) -> str:
        links = self.run.table("links", frame=frame)
        for link in links[links["tx"].isin(at) & links["rx"].isin(at)].to_dict("records"):
            x, y = zip(at[link["tx"]], at[link["rx"]], strict=True)
            if link["outage"]:
                axes.plot(x, y, "--", color=OUTAGE, lw=2.4, label="outage")
                axes.plot(sum(x) / 2, sum(y) / 2, "X", color=OUTAGE, ms=11, mec="w", zorder=4)
            else:
                axes.plot(x, y, color=slot_colours[int(link["slot"])], lw=1.8)
        return f"{links['outage'].sum()} of {len(links)} links in outage"
