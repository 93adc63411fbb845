"""Compiling a world's kernels before it is played, so that compiling is not timed."""

import numpy as np

from emulator.channel.broadcast import BroadcastChannel
from emulator.compiled.jit import watching_compiler
from emulator.experiments.progress import Progress
from emulator.phy.belief import Belief, Transmission, best_alone
from emulator.phy.field import Field, to_rows
from emulator.phy.kernels.rows import neighbourhood, put_back, with_newcomer
from emulator.phy.power_control import control_power, predict_outages
from emulator.processes.csma.medium import compile_medium
from emulator.processes.scheduled.access import ScheduledSetup
from emulator.processes.scheduled.relay.planning import RelaySetup
from emulator.processes.world import World
from emulator.scheduling.relay.planner import compile_relay


def warm_up(world: World, progress: Progress) -> None:
    """Call each kernel once, with the types that the run will use."""
    with watching_compiler(progress.compiling):
        if isinstance(world.access, ScheduledSetup):
            _warm_up_scheduled(world, world.access)
        else:
            nodes = world.movement.tracks.present(
                time_ns := int(world.movement.tracks.enter_ns[world.source])
            )
            BroadcastChannel(0, world.channel, 0).send(world.source, time_ns, nodes)
            compile_medium()


def _warm_up_scheduled(world: World, setup: ScheduledSetup) -> None:
    antennas, keys = world.scenario.radio.antennas, world.scenario.scheduler
    node = np.array([world.source])
    belief = Belief.exact(np.ones((2, 2, antennas, antennas), dtype=complex))
    sent = Transmission(np.ones((2, antennas), dtype=complex), np.ones(2))
    world.channel.at(0, 0, node).matrices(node, node)
    if isinstance(setup.method, RelaySetup):
        compile_relay(antennas)
        return
    setup.method.scheduler.retune(belief, sent, 1.0)
    best_alone(belief)
    control_power(belief.mean, sent, 1.0, (1, 1))
    if world.scenario.frame.slots == "auto" or keys.algorithm == "robust":
        predict_outages(Field.of(belief), np.arange(2), sent, 1.0, 1, np.zeros(1))
        with_newcomer(to_rows(sent), np.ones_like(to_rows(sent)), 0)
    if keys.takes_shortcut(len(world.movement.tracks)):
        rows = to_rows(sent)
        put_back(rows, neighbourhood(rows, np.ones(2), belief.variance, 1)[0], rows, 1.0)
