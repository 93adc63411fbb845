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
    options: Options = Field(default_factory=dict)
    subchannels: Annotated[int, Field(ge=1, le=64)] = 1
    guard_us: Annotated[float, Field(ge=0, le=1e6)] = 20.0
    control_ms: Annotated[Milliseconds, Field(ge=0.01)] | None = None
    decodes: Literal["all", "one"] = "all"
    newcomers: Literal["listen", "random"] = "listen"
    beams: bool = True
    power_control: bool = True
    look_ahead_s: Annotated[float, Field(ge=0, le=1000)] = 5.0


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
        *("radio.rate_mbps", *slotted.GRID_KEYS, "output.channels"),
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
