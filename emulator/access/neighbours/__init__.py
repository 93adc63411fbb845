"""Everybody at once: every node's one-hop packets get slots in a cycle, planned together."""

from typing import Annotated, Literal

from pydantic import Field

from emulator.access.broadcast import keys as broadcast
from emulator.access.control import keys as control
from emulator.access.registry import Method
from emulator.access.slotted import keys as slotted
from emulator.scenario.section import Milliseconds, Options, Section, built_in_or_class

PLANNERS = ("sinr", "position", "random")


class Neighbours(Section):
    planner: Annotated[str, built_in_or_class("neighbours.planner", PLANNERS)] = "sinr"
    """Or a baseline, `position` or `random`; or your own."""
    options: Options = Field(default_factory=dict)
    """Keyword arguments for your own planner."""
    subchannels: Annotated[int, Field(ge=1, le=64)] = 1
    """Into which each slot is split; at most 64."""
    guard_us: Annotated[float, Field(ge=0, le=1e6)] = 20.0
    """After each packet."""
    control_ms: Annotated[Milliseconds, Field(ge=0.01)] | None = None
    """Kept per cycle for paid control. By default 5 % of the cycle."""
    decodes: Literal["all", "one"] = "all"
    """Or `one`: a listener takes only a slot's strongest sender."""
    newcomers: Literal["listen", "random"] = "listen"
    """Or `random`: a node without an order stays in the slot that it drew."""
    beams: bool = True
    """Whether `sinr` steers beams. If not, nodes send from one antenna."""
    power_control: bool = True
    """Whether `sinr` may lower powers."""
    look_ahead_s: Annotated[float, Field(ge=0, le=1000)] = 5.0
    """How far ahead `sinr` follows the reported motion."""


METHOD = Method(
    name="neighbours",
    chosen_by={"access.method": ["scheduled"], "scheduler.algorithm": ["neighbours"]},
    setup=f"{__name__}.setup:NeighboursSetup",
    accounts=f"{__name__}.measures:NeighboursAccounts",
    view=f"{__name__}.view:NeighboursView",
    sections=control.SECTIONS | {"neighbours": Neighbours, "sidelink": slotted.GridKeys},
    reads=(
        *(*broadcast.READS, "neighbours.", "scheduler.algorithm", "scheduler.planning_ms"),
        *(
            "csi.mode",
            "csi.feedback",
            "csi.cost",
            "csi.bits",
            "csi.base_rate_mbps",
            "csi.period_ms",
        ),
        *("csi.delay_ms", "csi.hop_delay_ms", "csi.loss_probability", "csi.timeout_periods"),
        *("csi.position_error_m", "radio.rate_mbps", *slotted.GRID_KEYS, "output.channels"),
    ),
    class_keys=("neighbours.planner", "access.forwarding"),
    compared=control.CSI_MODES,
    tables=(*broadcast.TABLES, "misses", "control", "cycles"),
    columns={
        **broadcast.COLUMNS,
        **slotted.COLUMNS,
        **control.COLUMNS,
        "cycles": {
            "frame": "int64",
            "slots_wanted": "int64",
            "slots_held": "int64",
            "newcomers": "int64",
            "orders": "int64",
        },
    },
)
