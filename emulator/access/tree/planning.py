"""From a forecast to a frame's tree, and a slot, a beam and a power for each of its links."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np

from emulator.access.control.controller import AnyForecast, Oracle, mean_age_s
from emulator.access.control.tree import Tree
from emulator.access.tree.orders import Errand, Group, Orders
from emulator.access.tree.scheduling.beliefs import Beliefs, Neighbourhoods
from emulator.access.tree.scheduling.plan import Plan
from emulator.access.tree.scheduling.pruning import pruned, shortened
from emulator.access.tree.scheduling.tree_maintenance import TreeMaintenance
from emulator.access.tree.setup import TreeSetup
from emulator.common.admission import EVERYBODY
from emulator.common.arrays import Bools, Ints, Real, every_pair
from emulator.engine.journal import Journal
from emulator.phy.belief import Belief, assured_power, reaches
from emulator.storage.tables import Cause


class TreePlanning:
    def __init__(
        self,
        journal: Journal,
        setup: TreeSetup,
        *,
        oracle: Oracle | None,
        root: Callable[[], int] | None,
        errand: Callable[[], tuple[Errand | None, Collection[int]]],
    ) -> None:
        """root: where the stream starts, if the controller is not to choose that.

        errand: that of the packets which are next, and who waits for them.
        """
        self.journal, self.setup, self.oracle = journal, setup, oracle
        self.timetable, self._form = setup.timetable, setup.reports
        self._fleet = setup.reports.propagation.fleet
        self._root, self._errand = root, errand
        # Another node's tree leaves that of the source as it is.
        self._of_source = TreeMaintenance(setup.policy, setup.site.source)
        self._of_sender = TreeMaintenance(setup.policy, setup.site.source)
        self._of_group = TreeMaintenance(
            replace(setup.policy, admission=EVERYBODY), setup.site.source
        )
        self._neighbourhoods: Neighbourhoods | None = None
        self._neighbourhoods_of: tuple[object, ...] = ()

    def orders(self, frame: int, forecast: AnyForecast | None) -> Orders:
        setup, (errand, waiting), keeper = self.setup, self._errand(), self._of_source
        if forecast and errand and errand.sender in forecast.nodes:
            keeper = self._of_group if errand.group else self._of_sender
            keeper.move_root(errand.sender)
        else:
            errand = None
            if forecast and self._root and self._root() in forecast.nodes:
                keeper.move_root(self._root())
        group, before = errand.group if errand else None, keeper.tree
        tree, members = Tree(keeper.source, ()), frozenset[int]()
        looked_at: set[tuple[int, int]] = set()
        out_of_reach: dict[int, Cause] = {}
        if forecast:
            tree, members = self._route(keeper, forecast, group, looked_at), keeper.members
        parent_changes, later = tree.changes_from(before), frozenset[int]()
        if forecast and group:
            tree, out_of_reach = self._for_group(tree, forecast, group, waiting)
            later = (group.addressees & members) - tree.hops.keys() - out_of_reach.keys()
        if forecast:
            self._update_neighbourhoods(tree, forecast)
        reports = self._reports(tree, looked_at) if self._form.feedback == "matrices" else 0
        orders = partial(
            Orders,
            frame,
            tree,
            heard=frozenset(forecast.nodes.tolist() if forecast else ()),
            members=members,
            parent_changes=parent_changes,
            csi_reports=reports,
            errand=errand,
            out_of_reach=out_of_reach,
            later=later,
            mean_age_s=mean_age_s(forecast, self.timetable.frame_start(frame)),
        )
        if not (tree and forecast):
            slots = setup.framing.slot_counts(tree)[0]
            threshold = setup.coding.threshold(slots)
            plan = Plan.empty(slots, threshold, self._form.propagation.antennas)
            return orders(plan, csi_age_s=np.empty(0), gamma=np.empty(0))

        plan = setup.framing.choose(tree, partial(self._plan, tree, forecast))
        if self.oracle:
            return orders(plan, csi_age_s=np.zeros(len(tree)), gamma=np.zeros(len(tree)))
        starts_ns = [self.timetable.slot_start(frame, s, plan.slots) for s in range(plan.slots)]
        used_ns = np.array(starts_ns)[np.maximum(plan.slot, 0)]
        gamma = 1 - forecast.correlation(used_ns, tree.tx, tree.rx) ** 2
        return orders(plan, csi_age_s=forecast.age_s(used_ns, tree.rx), gamma=gamma)

    def _for_group(
        self, whole: Tree, forecast: AnyForecast, group: Group, waiting: Collection[int]
    ) -> tuple[Tree, dict[int, Cause]]:
        """The part of the tree that this frame needs, and the addressees that it cannot reach."""
        heard = [node for node in forecast.nodes.tolist() if node in waiting]
        out_of_reach = {node: Cause.NO_ROUTE for node in heard if node not in whole.hops}
        wanted = [node for node in heard if node in whole.hops]
        tree = pruned(whole, wanted)
        if group.max_hops is None:
            return tree, out_of_reach
        slots = self.setup.slot_counts[-1]
        threshold = self.setup.coding.threshold(self.setup.slot_counts[0])

        def usable(tx: Ints, rx: Ints) -> Bools:
            return reaches(forecast.mean_snr(tx, rx) * self._fleet.antennas[rx], threshold)

        if not self.setup.has_users_tree:
            tree = shortened(tree, wanted, group.max_hops, usable)
        out_of_reach |= {n: Cause.HOP_LIMIT for n in wanted if tree.hops[n] > group.max_hops}
        wanted = [node for node in wanted if node not in out_of_reach]
        return pruned(tree, wanted, slots), out_of_reach

    def _plan(self, tree: Tree, forecast: AnyForecast, slots: int) -> tuple[Plan, Beliefs]:
        def belief(slot: int, tx: Ints, rx: Ints) -> Belief:
            time_ns = self.timetable.slot_start(forecast.frame, slot, slots)
            return self._belief(forecast, time_ns, tx, rx)

        is_held, antennas = self._form.fading.held_for_frame, self._fleet.antennas[tree.rx]
        beliefs = Beliefs(tree, belief, is_held, antennas, self._neighbourhoods)
        threshold = self.setup.coding.threshold(slots)
        return self.setup.scheduler.plan(tree, beliefs, slots, threshold), beliefs

    def _update_neighbourhoods(self, tree: Tree, forecast: AnyForecast) -> None:
        """Mean gains follow from the poses alone, so parked nodes need them only once."""
        if not self.setup.keys.takes_shortcut(len(tree) + 1):
            self._neighbourhoods, self._neighbourhoods_of = None, ()
            return
        made_of = (tree, *(field.tobytes() for field in (forecast.nodes, *forecast.poses)))
        if made_of != self._neighbourhoods_of:
            senders, receivers = every_pair(len(tree))
            gain = forecast.mean_snr(tree.tx[senders], tree.rx[receivers])
            self._neighbourhoods = Neighbourhoods.of(gain.reshape(len(tree), -1), tree)
            self._neighbourhoods_of = made_of

    def _reports(self, tree: Tree, for_routing: set[tuple[int, int]]) -> int:
        """The channels to report: from senders to receivers, and those for routing."""
        if tree and self._neighbourhoods:
            reported = self._neighbourhoods.node_pairs
            return len(reported) + len(for_routing - reported)
        senders, receivers = set(tree.tx.tolist()), set(tree.rx.tolist())
        more = sum(tx not in senders or rx not in receivers for tx, rx in for_routing)
        return len(senders) * len(receivers) - len(senders & receivers) + more

    def _belief(self, forecast: AnyForecast, time_ns: int, tx: Ints, rx: Ints) -> Belief:
        if self.oracle:
            return self.oracle(forecast.frame, time_ns, tx, rx)
        return forecast.belief(time_ns, tx, rx)

    def _route(
        self,
        keeper: TreeMaintenance,
        forecast: AnyForecast,
        group: Group | None,
        looked_at: set[tuple[int, int]],
    ) -> Tree:
        """looked_at: gets the pairs whose channel the routing asks for."""
        frame, before = forecast.frame, keeper.tree
        time_ns = self.timetable.frame_start(frame)

        def strength(tx: Ints, rx: Ints) -> Real:
            looked_at.update(zip(tx.tolist(), rx.tolist(), strict=True))
            belief = self._belief(forecast, time_ns + self.timetable.duration_ns // 2, tx, rx)
            return assured_power(belief, self._fleet.antennas[rx])

        nodes, xy = forecast.nodes, forecast.poses.xy
        if group and group.relays is not None:
            may_help = np.isin(nodes, [keeper.source, *group.addressees, *group.relays])
            nodes, xy = nodes[may_help], xy[may_help]
        tree = keeper.update(time_ns, nodes, xy, forecast.mean_snr, strength)
        if tree.source != before.source and keeper is self._of_source and not self._root:
            self.journal.event(frame, "source_handover", tree.source, before.source)
        if tree and tree is not before:
            self.journal.event(frame, "tree_built", tree.source)
        return tree
