"""The paper's method: packets go down a tree, link by link, in planned slots."""

from typing import Annotated

from pydantic import Field

from emulator.access.control import keys
from emulator.access.registry import OWN_CLASS, Method
from emulator.scenario.section import Section

ALGORITHMS = ("connectivity", "robust", "throughput", "tdma")


class PowerControl(Section):
    rounds_before: Annotated[int, Field(ge=0, le=1000)] = 3
    """Na: rounds before failing links are switched off."""
    rounds_after: Annotated[int, Field(ge=0, le=1000)] = 2
    """Nb: rounds after that."""


METHOD = Method(
    name="tree",
    chosen_by={"access.method": ["scheduled"], "scheduler.algorithm": [*ALGORITHMS, OWN_CLASS]},
    setup=f"{__name__}.setup:TreeSetup",
    accounts=f"{__name__}.measures:TreeAccounts",
    view=f"{__name__}.view:TreeView",
    sections=keys.SECTIONS | {"power_control": PowerControl},
    reads=(
        *(*keys.READS, "scheduler.", "power_control.", "network.routing", "network.options"),
        *("network.metric", "network.max_degree", "network.rebuild_ms", "network.hysteresis_db"),
    ),
    class_keys=("scheduler.algorithm", "network.routing"),
    check=keys.check,
    coding="shannon",
    compared=keys.CSI_MODES,
    tables=("links", "control"),
    columns=keys.COLUMNS,
)
