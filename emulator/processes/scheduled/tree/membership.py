"""Who should get the stream. The controller's own idea of that is not to be trusted."""

from dataclasses import dataclass

import numpy as np

from emulator.channel.truth import Snapshot
from emulator.common.arrays import Ints
from emulator.processes.nodes import Nodes
from emulator.processes.scheduled.feedback import Feedback
from emulator.processes.scheduled.tree.orders import Orders
from emulator.results.tables import Cause
from emulator.scheduling.tree_maintenance import Admission


@dataclass(frozen=True)
class Membership:
    nodes: Nodes
    feedback: Feedback
    admission: Admission

    def present(self) -> Ints:
        return self.nodes.present()

    def unreached(self, orders: Orders, now: Snapshot) -> dict[int, Cause]:
        """The nodes that should be in the tree and are not, and why.

        Without this, losing reports would shrink the tree and so raise connectivity. Only a
        newcomer whose first report is still to come is excused.
        """
        tracks, source = self.nodes.tracks, orders.tree.source
        missing = [node for node in now.nodes.tolist() if node not in orders.tree.hops]
        causes = {node: Cause.NO_ROUTE for node in missing if node in orders.members}
        unheard = [
            node
            for node in missing
            if node not in orders.heard and not self.feedback.is_newcomer(node)
        ]
        if unheard:
            nodes = np.array([source, *unheard])
            xy = tracks.poses(nodes, now.time_ns).xy
            admitted = nodes[1:][self.admission.admits(nodes[1:], xy[1:], xy[0])]
            causes |= dict.fromkeys(admitted.tolist(), Cause.NO_REPORT)
        return causes
