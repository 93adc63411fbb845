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
    """Or `lte`, `random` or your own."""
    options: Options = Field(default_factory=dict)
    """Keyword arguments for your own."""
    rsrp_dbm: Dbm = -110.0
    """The threshold that a selection starts from."""
    keep_probability: Share = 0.0
    """The chance that a reservation is renewed."""
    reevaluation: bool = True
    """Whether `nr` checks a resource again before its first use."""
    copies: Annotated[int, Field(ge=1, le=8)] = 1
    """Transmissions per packet, at most 8."""
    t1_slots: Annotated[int, Field(ge=1, le=100)] = 1
    """The selection window starts so long after a packet's arrival."""
    t2_ms: Annotated[float, Field(gt=0, le=1000)] = 100.0
    """The selection window ends at most so long after it."""
    decodes: Literal["all", "one"] = "all"
    """Or `one`: a listener takes only the strongest sender on its subchannels."""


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
