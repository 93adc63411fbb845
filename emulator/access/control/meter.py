"""Counting the pilots, reports and orders of each frame."""

from collections import defaultdict

import numpy as np

from emulator.access.control.keys import COLUMNS
from emulator.access.control.routes import are_outdated, routes_at
from emulator.access.control.sizes import NO_ROUTES, ControlFormat, Round
from emulator.access.control.tree import Tree
from emulator.channel.truth import Snapshot
from emulator.common.admission import Admission
from emulator.engine.columns import Numbers
from emulator.engine.journal import Journal

_NS_PER_MS = 1e6


class ControlMeter:
    """It is also the log of the table `control`."""

    values = 0

    def __init__(
        self,
        journal: Journal,
        form: ControlFormat,
        admission: Admission,
        first: Tree,
        on_links: bool,
    ) -> None:
        """first: the tree at the start. on_links: whether each order is for a link of that tree."""
        self._journal, self._form, self._admission = journal, form, admission
        self._on_links, self._hop_snr = on_links, form.hop_snr
        self.tree, self.routes = Tree(first.source, ()), NO_ROUTES
        self._routed_ns = -(2**62)
        # What the last frame took stands for what the next will.
        self._matrices = len(set(first.tx.tolist())) * len(first) if on_links else None
        self._entries = len(first) if on_links else 1 + len(first) // 8
        self._rows: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._stored = 0
        journal.logs.append(self)
        self._last_round: tuple[tuple[object, ...], Round] | None = None

    def count_far_nodes(self) -> None:
        """Once packets start elsewhere, the controller needs reports from beyond its own range."""
        self._admission = Admission(listed=self._admission.listed)

    def survey(self, now: Snapshot, source: int) -> None:
        """Find the routes anew if they are old, or the network has changed much."""
        count = self._admission.members(now.nodes, now.poses.xy, source).sum()
        is_outdated = are_outdated(self.routes, self._routed_ns, now, count)
        if count and (is_outdated or source != self.tree.source):
            self.tree, self.routes = routes_at(now, source, self._admission, self._hop_snr)
            self._routed_ns = now.time_ns

    def round(self, packets: int = 0) -> Round:
        """packets: to be acknowledged."""
        made_of = (self._routed_ns, self._matrices, packets)
        if not self._last_round or self._last_round[0] != made_of:
            self._last_round = (made_of, self._form.round(self.routes, self._matrices, packets))
        return self._last_round[1]

    @property
    def orders_ns(self) -> int:
        return self._form.orders(self.routes, max(1, self._entries), self._on_links)[1]

    @property
    def matrices_heard(self) -> int:
        return self.routes.heard_pairs if self._form.feedback == "matrices" else 0

    def count_round(self, frames: range, found: Round, overruns: bool = False) -> None:
        """Its pilots go to the first of these frames, and its reports in equal parts to all."""
        self._add(frames[0], pilots=found.pilots, pilots_ms=found.pilots_ns)
        for number, frame in enumerate(frames):
            bits = (found.bits + number) // len(frames)
            reports_ns = (found.reports_ns + number) // len(frames)
            self._add(frame, report_bits=bits, reports_ms=reports_ns, overrun=overruns)

    def count_orders(self, frame: int, entries: int, matrices: int, age_s: float) -> None:
        """age_s: of the reports that they were made from, as the frame starts; NaN with none."""
        if entries:
            self._entries, self._matrices = entries, matrices if self._on_links else None
        bits, airtime_ns = self._form.orders(self.routes, entries, self._on_links)
        self._add(frame, order_bits=bits, orders_ms=airtime_ns, csi_age_s=age_s)

    def _add(self, frame: int, **amounts: float) -> None:
        """Times are in nanoseconds until they are stored."""
        for name, amount in amounts.items():
            self._rows[frame][name] += amount

    def tables(self) -> dict[str, Numbers]:
        frames = range(self._stored, self._journal.frames)
        table = {
            name: np.array([self._rows[frame][name] for frame in frames], float)
            for name in COLUMNS["control"]
        }
        for name in ("pilots_ms", "reports_ms", "orders_ms"):
            table[name] /= _NS_PER_MS
        return {
            "control": table
            | {"frame": np.array(frames, np.int64), "overrun": table["overrun"] > 0}
        }

    def clear(self) -> None:
        for frame in range(self._stored, self._journal.frames):
            del self._rows[frame]
        self._stored = self._journal.frames
