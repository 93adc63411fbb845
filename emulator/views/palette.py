"""Colours that readers with any common colour blindness can tell apart."""

from emulator.storage.tables import Cause

# Okabe and Ito's.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv"

# An outage is also dashed and crossed, so its colour never has to carry it alone.
OUTAGE = "#D62F0E"
CAUSES = {
    Cause.INTERFERENCE: "#D55E00",
    Cause.FADING: "#0072B2",
    Cause.CROWDED_OUT: "#CC79A7",
    Cause.TOO_WEAK: "#000000",
    Cause.NO_SLOT: "#E69F00",
    Cause.NODE_LEFT: "#009E73",
    Cause.BIT_ERRORS: "#56B4E9",
}
# Browns, which no slot has, from dark to light. The last is for all further hops.
HOPS = ("#6B3410", "#B8700F", "#EBA83A", "#E9CBA4")
# Paul Tol's muted scheme, without its reds.
_SLOTS = ("#332288", "#66B8E0", "#117733", "#AA4499", "#44AA99", "#777777", "#999933", "#CDB751")


def slot_colours(slots: int) -> list[str]:
    """A colour each while they can be told apart; for more, a ramp that shows their order."""
    if slots <= len(_SLOTS):
        return list(_SLOTS[:slots])
    from matplotlib import colormaps, colors

    return [colors.to_hex(colormaps["viridis"](0.9 * slot / (slots - 1))) for slot in range(slots)]
