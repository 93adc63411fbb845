"""The paper's steps, on single-antenna cases that can be worked by hand. T is 2 throughout."""

import numpy as np
import pytest

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.beliefs import Beliefs
from emulator.access.tree.scheduling.connectivity import ConnectivityScheduler
from emulator.access.tree.scheduling.plan import NO_SLOT
from emulator.access.tree.scheduling.slots import priority_order
from emulator.phy.belief import Belief, Transmission, expected_sinr
from emulator.phy.solvers import solve_fast
from tests.helpers import complex_normal, spanning_tree

SCHEDULER = ConnectivityScheduler(solve_fast)


def plan_line(own, slots, cross=None):
    """Link k runs from node k to node k + 1. own: (L,) or (Ns, L). cross: {(i, k): gain}."""
    own = np.atleast_2d(own)
    links = own.shape[1]
    gain = np.array([np.diag(row) for row in own], dtype=float)
    for (i, k), value in (cross or {}).items():
        gain[:, i, k] = value

    def source(slot, tx, rx):
        return Belief.exact(np.sqrt(gain[slot, tx, rx - 1] + 0j)[:, None, None])

    tree = Tree(0, [(k, k + 1) for k in range(links)])
    return SCHEDULER.plan(
        tree, Beliefs(tree, source, len(own) == 1, np.ones(len(tree), int)), slots, 2.0
    )


def test_priority_is_collision_degree_then_weakness():
    tree = Tree(0, [(0, 1), (1, 2), (1, 3), (3, 4), (4, 5)])
    gain = np.array([9.0, 5.0, 7.0, 6.0, 1.0])
    assert priority_order(tree, gain, [0, 1, 2, 3, 4]) == [2, 1, 3, 0, 4]
    assert priority_order(tree, gain, [0, 1, 3, 4]) == [4, 1, 3, 0]  # only active links count


def test_a_link_alone_gets_just_enough_power():
    plan = plan_line([40, 10], slots=3)
    assert plan.slot.tolist() == [1, 0]
    assert plan.power == pytest.approx([2 / 40, 2 / 10])


def test_a_link_that_cannot_reach_the_threshold_is_left_out():
    plan = plan_line([40, 1.9, 40], slots=2)
    assert plan.too_weak.tolist() == [False, True, False]
    assert (plan.slot[1], plan.power[1]) == (NO_SLOT, 0)


def test_links_share_a_slot_when_they_can_even_if_another_is_free():
    assert plan_line([40, 40, 50], slots=3).slot.tolist() == [1, 0, 1]


def test_a_free_slot_is_opened_when_sharing_would_break_a_link():
    assert plan_line([40, 40, 50], 3, {(0, 2): 40, (2, 0): 40}).slot.tolist() == [1, 0, 2]


def test_with_no_free_slot_the_fewest_links_are_broken():
    plan = plan_line([40, 40, 50], 2, {(0, 2): 40, (2, 0): 40})
    assert plan.slot.tolist() == [1, 0, 1]
    assert (plan.sinr >= 2 - 1e-9).sum() == 2


@pytest.mark.parametrize(("loud", "quiet"), [(1, 2), (2, 1)])
def test_of_two_slots_that_work_the_cheaper_is_taken(loud, quiet):
    # Links 1, 2 and 3 must have a slot each; then 0 and 4 choose. Link 4 may join 1 or 2.
    apart = {(1, 3): 1e5, (3, 1): 1e5, (0, 2): 1e5, (2, 0): 1e5}
    plan = plan_line([1000, 1000, 1000, 1001, 1001], 3, {**apart, (loud, 4): 100, (4, loud): 100})
    assert plan.slot[4] == plan.slot[quiet]


def test_a_free_slot_in_which_the_link_fades_is_passed_over():
    assert plan_line([[1], [1], [30]], slots=3).slot.tolist() == [2]


def test_every_link_gets_a_slot_at_the_fewest_slots_and_the_plan_adds_up():
    rng = np.random.default_rng(0)
    for _ in range(40):
        tree = spanning_tree(rng.uniform(size=(25, 2)))
        channel = complex_normal(rng, 25, 25, 2, 2)
        channel[tree.tx, tree.rx] *= 30

        def source(slot, tx, rx, channel=channel):
            return Belief(channel[tx, rx], np.full(len(tx), 0.01))

        beliefs = Beliefs(tree, source, True, np.full(len(tree), 2))
        plan = SCHEDULER.plan(tree, beliefs, tree.fewest_slots, 2.0)
        assert NO_SLOT not in plan.slot
        assert all(len(set(plan.slot[links])) == len(links) for links in tree.links_at.values())
        for slot in set(plan.slot):
            links = np.flatnonzero(plan.slot == slot)
            sent = Transmission(plan.beam[links], plan.power[links])
            assert plan.sinr[links] == pytest.approx(
                expected_sinr(beliefs.among(0, links), sent).sinr
            )
