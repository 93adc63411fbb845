"""Contention, as in 802.11p: the medium, each station's backoff, and congestion control."""

from emulator.access.broadcast import keys
from emulator.access.registry import Method
from emulator.scenario.access_keys import FORWARDING

METHOD = Method(
    name="csma",
    chosen_by={"access.method": ["csma"]},
    setup=f"{__name__}.setup:CsmaSetup",
    accounts=f"{__name__}.measures:CsmaAccounts",
    view=f"{__name__}.view:CsmaView",
    reads=(*keys.READS, "access.dcc", "radio.rate_mbps"),
    class_keys=("access.forwarding",),
    compared={"access.forwarding": FORWARDING},
    tables=keys.TABLES,
    columns=keys.COLUMNS,
)
