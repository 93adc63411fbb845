"""Who shared a slot, and why a listener missed what was sent in it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from emulator.access.broadcast.view import BroadcastView
from emulator.access.slotted.grid_view import grid_lines, repeated_collisions, subchannel_names
from emulator.common.arrays import Ints
from emulator.common.names import natural
from emulator.common.units import NS_PER_S
from emulator.storage.tables import Cause
from emulator.views.advice import either
from emulator.views.exports.slices import Row, Slice, rows_of
from emulator.views.palette import OUTAGE
from emulator.views.terminal import HEADING, Line
from emulator.views.text import columns, link_name, number
from emulator.views.view import Link, Places, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED = 3  # of the senders of a slot, or of those who missed one of them
WORST_LINKS = 5


def unlike_radios(views: Sequence[View]) -> str | None:
    if len({isinstance(view, SlottedView) and view.is_on_grid for view in views}) < 2:
        return None
    return (
        "The radios differ too: the sidelink has stronger codes and no headers, so its ceiling is "
        "not that of the others."
    )


def missed_beacons(view: "SlottedView") -> str | None:
    summary = view.summary
    if summary["beacon_prr"] is None or summary["beacon_prr"] > 0.98:
        return None
    cause = next(iter(summary["beacon_miss_causes"]))
    if cause == Cause.QUEUE_FULL:
        return None
    start = f"The commonest cause of a missed beacon is {cause}:"
    if cause == Cause.TOO_WEAK:
        return (
            f"{start} with the air to itself, a sender has a PRR of "
            f"{summary['beacon_prr_ceiling']:.3f}."
            + either(*view.stronger_signals(), "lower beacons.range_m")
        )
    return f"{start} {view.why_missed()[cause]} {view.crowding()}".rstrip()


class SlottedView(BroadcastView):
    @property
    def is_on_grid(self) -> bool:
        """Whether its radio is the sidelink's."""
        return bool(self.keys["radio"]["coding"] == "nr")

    @property
    def rate_mbps(self) -> float | None:
        return None if self.is_on_grid else super().rate_mbps

    def radio_settings(self) -> list[str]:
        if not self.is_on_grid:
            return [f"{self.rate_mbps:g} Mbit/s"]
        keys = self.keys["sidelink"]
        subchannels = (
            f"subchannels of {keys['subchannel_prbs']} PRBs at {keys['subcarrier_khz']} kHz"
        )
        return [f"MCS {keys['mcs']}", subchannels]

    def stronger_signals(self) -> list[str]:
        if not self.is_on_grid:
            return super().stronger_signals()
        can_lower = self.keys["sidelink"]["mcs"] > 0
        return ["raise radio.max_power_dbm", *(["try a lower sidelink.mcs"] if can_lower else [])]

    def shorter_frames(self) -> str | None:
        if not self.is_on_grid:
            return super().shorter_frames()
        return "try narrower subchannels with sidelink.subchannel_prbs, at a higher MCS"

    def crowding(self) -> str:
        """A sentence on how many share the slots, if the method can tell."""
        return ""

    def misses(self, **equal: Any) -> pd.DataFrame:
        """Rows of `misses`, with the `tx`, `slot`, `time_s` and `duration_s` of what was missed."""
        misses = self.run.table("misses", None, **equal)
        of_sent = ["transmission", "tx", "slot", "time_s", "duration_s"]
        numbers = misses["transmission"].unique().tolist()
        return misses.merge(self.run.table("transmissions", of_sent, transmission=numbers))

    def verdict(self, frame: "pd.Series[Any]") -> str:
        misses = self.run.table("misses", ["rx"], frame=int(frame["frame"]))
        return f"{frame['slots']} slots, {len(misses)} misses of beacons"

    def about_transmissions(self, sent: pd.DataFrame) -> dict[str, list[str]]:
        misses = self.run.table("misses", transmission=sent["transmission"].tolist())
        missed = {number: _who_missed(rows) for number, rows in misses.groupby("transmission")}
        slots = sent["slot"].astype(str)
        if sent["subchannel"].any():
            slots += "/" + subchannel_names(sent)
        return {
            "slot": slots.tolist(),
            "with": [_few(others) or "-" for others in _company(sent).values()],
            "mW": [f"{power_mw:.3g}" for power_mw in sent["power_mw"]],
            "missed by": [missed.get(number, "-") for number in sent["transmission"]],
        }

    def known_links(self) -> pd.DataFrame:
        return pd.concat([super().known_links(), self.misses()[["tx", "rx"]]])

    @staticmethod
    def on_the_air(
        views: Mapping[str, View], frame: int | None, link: Link | None
    ) -> Iterator[Iterable[Line]]:
        for label, view in views.items():
            assert isinstance(view, SlottedView)
            if frame is not None and not link and (lines := grid_lines(label, view.run, frame)):
                yield lines
            if not link or len(view.run.table("receptions", ["rx"], rx=link[1])):
                yield from View.on_the_air({label: view}, frame, link)
            if link and view.summary["beacons_due"]:
                yield _missed_on_link(label, view, link, frame)

    @staticmethod
    def worth_a_look(views: Mapping[str, View]) -> Iterator[tuple[list[Line], str]]:
        for label, view in views.items():
            assert isinstance(view, SlottedView)
            yield from View.worth_a_look({label: view})
            if view.summary["beacons_due"]:
                yield _worst_links(label, view)
                if (repeated := repeated_collisions(label, view.misses()))[0]:
                    yield repeated

    def event_notes(self, events: pd.DataFrame) -> "pd.Series[str]":
        misses = self.misses(frame=events["frame"].unique().tolist())
        notes = {
            (row["frame"], row["slot"], row["tx"], row["rx"]): _reason(row)
            for row in misses.to_dict("records")
        }
        keys = events[["frame", "slot", "peer", "node"]][events["kind"] == "outage"]
        found = [notes.get(key, "") for key in keys.itertuples(index=False, name=None)]
        return pd.Series(found, keys.index, dtype=str).reindex(events.index, fill_value="")

    def page_misses(self, frames: Ints) -> pd.DataFrame:
        return self.misses(frame=frames)

    def slices(self, frames: range, events: list[Row]) -> Iterator[Slice]:
        sent = self.run.table("transmissions", frame=frames)
        company = _company(sent)
        places = {
            row["transmission"]: {
                key: row[key] for key in ("slot", "subchannel", "subchannels", "power_mw")
            }
            for row in rows_of(sent)
        }
        for one in super().slices(frames, events):
            if (own := one.details.get("transmission")) is not None:
                more = {**places[own], "shared_with": ", ".join(company[own])}
                one = one._replace(details=one.details | more)
            yield one
        if not self.keys["output"]["beacon_receptions"]:  # which has them already
            for row in rows_of(self.misses(frame=frames)):
                end_ns = round((row.pop("time_s") + row.pop("duration_s")) * NS_PER_S)
                name = f"miss beacon: {row['cause']}"
                yield Slice(("node", row["rx"]), name, "outage", end_ns, None, row)

    def draw_frame(self, axes: "Axes", at: Places, frame: int, slot_colours: list[str]) -> str:
        caption = super().draw_frame(axes, at, frame, []) if self.summary["offered"] else None
        if not self.summary["beacons_due"]:
            return caption or ""
        misses = self.misses(frame=frame)
        for tx, rx in misses[["tx", "rx"]].to_numpy().tolist():
            if tx in at and rx in at:
                ends = zip(at[tx], at[rx], strict=True)
                axes.plot(*ends, "--", color=OUTAGE, lw=0.8, label="missed beacon")
        return ", ".join(filter(None, [caption, f"{len(misses)} misses of beacons"]))


def _company(sent: pd.DataFrame) -> dict[int, list[str]]:
    """For each transmission, the others who sent in its slot."""
    senders = sent.groupby(["frame", "slot"])["tx"].agg(list).to_dict()
    rows = sent[["transmission", "frame", "slot", "tx"]].to_numpy().tolist()
    return {
        number: [other for other in senders[frame, slot] if other != tx]
        for number, frame, slot, tx in rows
    }


def _few(nodes: Iterable[str]) -> str:
    names = sorted(nodes, key=natural)
    return ", ".join(names) if len(names) <= MOST_NAMED else f"{len(names)} nodes"


def _reason(miss: Mapping[Any, Any]) -> str:
    if pd.isna(miss["interferer"]):
        return str(miss["cause"])
    word = "with" if miss["cause"] == Cause.COLLISION else "to"
    return f"{miss['cause']} {word} {miss['interferer']}"


def _who_missed(misses: pd.DataFrame) -> str:
    reasons = pd.Series([*map(_reason, misses.to_dict("records"))], misses.index)
    return "; ".join(f"{_few(nodes)} ({why})" for why, nodes in misses["rx"].groupby(reasons))


def _missed_on_link(label: str, view: SlottedView, link: Link, frame: int | None) -> Iterator[Line]:
    (tx, rx), only = link, {} if frame is None else {"frame": frame}
    misses = view.misses(rx=rx, **only)
    misses = misses[misses["tx"] == tx]
    count = f"{rx} missed {len(misses)} beacons while in range"
    yield Line(f"Link {link_name(tx, rx)}; {label}: {count}", HEADING)
    rows = [
        [
            *(str(row["frame"]), str(row["slot"]), number(row["distance_m"], ".0f")),
            *(number(row["snr_db"], ".1f"), number(row["sinr_db"], ".1f"), _reason(row)),
        ]
        for row in misses.to_dict("records")
    ]
    if rows:
        yield Line()
        yield from columns(["frame", "slot", "metres", "SNR dB", "SINR dB", "why"], rows)


def _worst_links(label: str, view: SlottedView) -> tuple[list[Line], str]:
    misses = view.misses()
    lines = [Line(f"Beacons missed in range, in {label}: {len(misses)}", HEADING)]
    worst = misses.groupby(["tx", "rx"]).size().nlargest(WORST_LINKS).index.tolist()
    for tx, rx in worst:
        own = misses[(misses["tx"] == tx) & (misses["rx"] == rx)]
        reasons = pd.Series([*map(_reason, own.to_dict("records"))]).value_counts()[:MOST_NAMED]
        counts = ", ".join(f"{reason} ({count})" for reason, count in reasons.items())
        lines.append(Line(f"  {link_name(tx, rx)}: {len(own)}; {counts}"))
    return lines, f"--frame {misses['frame'].mode()[0]}" if worst else ""
