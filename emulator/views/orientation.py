"""How positions are laid on a page, so that a long thin road is as readable as a square field."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

THIN = 3.0  # length over width
LEVEL = math.radians(4)  # a road this close to the x axis is not turned


@dataclass(frozen=True)
class Orientation:
    thin: bool  # if so, it is drawn across the page and stretched in height
    angle: float = 0.0
    origin: complex = 0j

    @staticmethod
    def of(nodes: pd.DataFrame) -> "Orientation":
        """By the shape that the nodes have in a frame, not that of all the road they cover."""
        xy = nodes[["x_m", "y_m"]]
        spread = (xy - xy.groupby(nodes["frame"].to_numpy()).transform("mean")).to_numpy()
        variances, axes = np.linalg.eigh(spread.T @ spread)
        if variances[1] <= THIN**2 * variances[0]:
            return Orientation(thin=False)
        angle = (math.atan2(axes[1, 1], axes[0, 1]) + math.pi / 2) % math.pi - math.pi / 2
        return (
            Orientation(True)
            if abs(angle) < LEVEL
            else Orientation(True, angle, complex(*xy.mean()))
        )

    def place(self, nodes: pd.DataFrame) -> pd.DataFrame:
        points = nodes["x_m"].to_numpy() + 1j * nodes["y_m"].to_numpy()
        turned = (points - self.origin) * np.exp(-1j * self.angle)
        return nodes.assign(x_m=turned.real, y_m=turned.imag)

    @property
    def titles(self) -> tuple[str, str]:
        return ("along (m)", "across (m)") if self.angle else ("x (m)", "y (m)")
