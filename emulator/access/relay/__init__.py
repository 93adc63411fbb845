"""Packets spread from relay to relay, to all who hear them, in planned slots."""

from emulator.access.control import keys
from emulator.access.registry import Method

METHOD = Method(
    name="relay",
    chosen_by={"access.method": ["scheduled"], "scheduler.algorithm": ["relay"]},
    setup=f"{__name__}.setup:RelaySetup",
    accounts="emulator.access.control.measures:PlannedAccounts",
    view=f"{__name__}.view:RelayView",
    sections=keys.SECTIONS,
    reads=keys.READS,
    check=keys.check,
    coding="shannon",
    compared=keys.CSI_MODES,
    tables=("transmissions", "receptions", "control"),
    columns=keys.COLUMNS,
)
