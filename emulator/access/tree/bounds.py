"""The analytic bounds of a tree, where their assumptions hold."""

import numpy as np

from emulator.access.tree.setup import TreeSetup
from emulator.building.setup import Bounds
from emulator.common.arrays import Real
from emulator.phy.belief import sinr_threshold
from emulator.phy.wishart import tail_moments


def rayleigh_bounds(
    mean_snr: Real, antennas: int, slots: int, threshold: float
) -> tuple[float, float]:
    """The most connectivity U, and the least power P as a share of the maximum.

    They hold with exact CSI and no interference, if every link that can reach T sends.
    With x_k = T / mean_snr_k, the least eigenvalue at which link k passes at full power:

        U = prod_k P(lambda >= x_k)
        P = sum_k x_k E[1 / lambda; lambda >= x_k] / Ns

    mean_snr: (L,), from one antenna to one antenna at full power.
    """
    least = threshold / mean_snr
    passing, inverse = tail_moments(least, antennas)
    return float(np.prod(passing)), float(least @ inverse) / slots


def tree_bounds(setup: TreeSetup) -> tuple[Bounds, str | None]:
    """When Ns is searched, connectivity is bounded at the fewest slots, and power not at all."""
    if reason := _why_none(setup):
        return Bounds(), reason
    scenario, tree, (slots, *others) = setup.scenario, setup.first_tree, setup.slot_counts
    mean_snr = setup.site.first.mean_snr(tree.tx, tree.rx)
    threshold = sinr_threshold(slots, scenario.rate_bps_hz)
    connectivity, power = rayleigh_bounds(mean_snr, scenario.radio.antennas, slots, threshold)
    power_mw = None if others else power * setup.site.channel.fleet.types[0].power_mw
    return Bounds(connectivity, power_mw), None


def _why_none(setup: TreeSetup) -> str | None:
    scenario = setup.scenario
    if setup.timetable.duration_ns != scenario.frame.duration_ns:
        return "they leave no time for control"
    if (fleet := setup.site.channel.fleet).unlike_antennas or fleet.unlike_powers:
        return "they need the same antennas and power at every node"
    if scenario.coding != "shannon":
        return 'they need radio.coding = "shannon"'
    if scenario.mobility.model != "static":
        return "they need a fixed tree, and these nodes move"
    if setup.policy.follows_fading:
        return "they need a fixed tree, and this one follows the channel"
    if scenario.channel.fading != "block":
        return 'they need a new channel in each frame: channel.fading = "block"'
    if not (tree := setup.first_tree):
        return "the tree has no links"
    if setup.site.first.conditions(tree.tx, tree.rx).rice_k.any():
        return "they need Rayleigh fading: channel.rice_k = 0"
    return None
