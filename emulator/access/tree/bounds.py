"""The analytic bounds of a tree, where their assumptions hold."""

from emulator.access.tree.setup import TreeSetup
from emulator.building.setup import Bounds
from emulator.phy.belief import sinr_threshold
from emulator.theory.bounds import rayleigh_bounds


def tree_bounds(setup: TreeSetup) -> tuple[Bounds, str | None]:
    """When Ns is searched, connectivity is bounded at the fewest slots, and power not at all."""
    if reason := _why_none(setup):
        return Bounds(), reason
    scenario, tree, (slots, *others) = setup.scenario, setup.first_tree, setup.slot_counts
    mean_snr = setup.site.first.mean_snr(tree.tx, tree.rx)
    threshold = sinr_threshold(slots, scenario.rate_bps_hz)
    found = rayleigh_bounds(mean_snr, scenario.radio.antennas, slots, threshold)
    power_mw = None if others else found.power * scenario.radio.max_power_mw
    return Bounds(found.connectivity, power_mw), None


def _why_none(setup: TreeSetup) -> str | None:
    scenario, tree = setup.scenario, setup.first_tree
    if setup.timetable.duration_ns != scenario.frame.duration_ns:
        return "they leave no time for control"
    if scenario.coding != "shannon":
        return 'they need radio.coding = "shannon"'
    if scenario.mobility.model != "static":
        return "they need a fixed tree, and these nodes move"
    if setup.policy.follows_fading:
        return "they need a fixed tree, and this one follows the channel"
    if scenario.channel.fading != "block":
        return 'they need a new channel in each frame: channel.fading = "block"'
    if not tree:
        return "the tree has no links"
    if setup.site.first.conditions(tree.tx, tree.rx).rice_k.any():
        return "they need Rayleigh fading: channel.rice_k = 0"
    return None
