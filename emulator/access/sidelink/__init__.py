"""The NR sidelink's mode 2: each node senses the grid, and reserves its own resources."""

from typing import Annotated, Literal

from pydantic import Field

from emulator.access.broadcast import keys as broadcast
from emulator.access.registry import Method
from emulator.access.slotted import keys as slotted
from emulator.scenario.section import Dbm, Options, Share, built_in_or_class

SELECTIONS = ("nr", "lte", "random")
# Why a node selects
REASONS = ("first", "counter", "too_large", "late", "unused", "aperiodic", "reevaluation")


class Sidelink(slotted.GridKeys):
    selection: Annotated[str, built_in_or_class("sidelink.selection", SELECTIONS)] = "nr"
    options: Options = Field(default_factory=dict)
    rsrp_dbm: Dbm = -110.0
    keep_probability: Share = 0.0
    reevaluation: bool = True
    copies: Annotated[int, Field(ge=1, le=8)] = 1
    t1_slots: Annotated[int, Field(ge=1, le=100)] = 1
    t2_ms: Annotated[float, Field(gt=0, le=1000)] = 100.0
    decodes: Literal["all", "one"] = "all"


METHOD = Method(
    name="sidelink",
    chosen_by={"access.method": ["sidelink"]},
    setup=f"{__name__}.setup:SidelinkSetup",
    accounts=f"{__name__}.measures:SidelinkAccounts",
    view=f"{__name__}.view:SidelinkView",
    sections={"sidelink": Sidelink},
    reads=(*broadcast.READS, "sidelink.", "output.channels"),
    class_keys=("sidelink.selection", "access.forwarding"),
    coding="nr",
    compared={"sidelink.selection": SELECTIONS},
    tables=(*broadcast.TABLES, "misses", "selections"),
    columns={
        **broadcast.COLUMNS,
        **slotted.COLUMNS,
        "selections": {
            "frame": "int64",
            "time_s": "float64",
            "node": "str",
            "kind": "str",
            "reason": "str",
            "first_use_s": "float64",
            "subchannel": "int64",
            "subchannels": "int64",
            "period_ms": "float64",
            "counter": "int64",
            "candidates": "int64",
            "left": "Int64",
            "threshold_dbm": "float64",
        },
    },
    words={"reason": REASONS},
)
