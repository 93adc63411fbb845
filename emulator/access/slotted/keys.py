"""What these methods declare alike."""

from typing import Annotated, Literal

from pydantic import Field

from emulator.phy.nr import MCS_TABLE
from emulator.scenario.section import Section


class GridKeys(Section):
    """The part of [sidelink] that describes the radio, whoever chooses its resources."""

    subcarrier_khz: Literal[15, 30, 60] = 15
    """Or 30 or 60."""
    subchannel_prbs: Literal[10, 12, 15, 20, 25, 50, 75, 100] | None = None
    """10, 12, 15, 20, 25, 50, 75 or 100. By default the largest of which the band holds two."""
    mcs: Annotated[int, Field(ge=0, lt=len(MCS_TABLE))] | None = None
    """0 to 28. By default the lowest at which a beacon takes as few subchannels as it can, or 7
    without beacons; more if the stream needs it."""
    added_loss_db: Annotated[float, Field(ge=-10, le=30)] = 0.0
    """The code needs this much more SINR."""
    emission: bool = True
    """In-band emission."""


GRID_KEYS = tuple(f"sidelink.{key}" for key in GridKeys.model_fields)
COLUMNS = {
    "misses": {
        "frame": "int64",
        "transmission": "int64",
        "rx": "str",
        "distance_m": "float64",
        "snr_db": "float64",
        "sinr_db": "float64",
        "cause": "str",
        "interferer": "str",
    },
}
