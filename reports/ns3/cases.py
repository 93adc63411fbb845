"""What both simulators are asked to do."""

from itertools import product
from typing import NamedTuple

LENGTH_M, BIN_M, BINS_SHOWN = 2000.0, 50.0, 16
WARM_UP_S = 0.12
NODES = (50, 100, 150, 200, 400)
SEEDS = range(1, 11)


class Case(NamedTuple):
    protocol: str  # beacons, flooding or cbf
    nodes: int
    fading: bool

    @property
    def seconds(self) -> float:
        """Of beacons, for each seed. ns-3's time goes with the square of the nodes."""
        return max(1, 200 // self.nodes)

    @property
    def packets(self) -> int:
        """To forward, for each seed."""
        return max(3, 800 // self.nodes) if self.protocol == "flooding" else 20


CASES = [Case(*case) for case in product(("beacons", "flooding", "cbf"), NODES, (False, True))]
