"""The stored format: its files, its tables and their columns. See docs/reference/results.md."""

from collections.abc import Mapping
from enum import StrEnum

from emulator.access.registry import methods

RUN_FILE = "run.json"
SUMMARY_FILE = "summary.json"
COMPARISON_FILE = "comparison.json"
SWEEP_FILE = "sweep.json"
SWEEP_TABLES = ("results.parquet", "results.csv")
CURVES_FILE = "curves.png"
PAGE_FILE = "report.html"
RECORDING_FILE = "recording.csv"
POINTS_FOLDER = "points"
CHANNELS_FOLDER = "channels"


class Cause(StrEnum):
    """Why a link was in outage, or a packet was lost."""

    TOO_WEAK = "too_weak"  # not expected to reach the threshold even alone, so not scheduled
    NO_SLOT = "no_slot"  # one of its nodes has more links than the frame has slots
    FADING = "fading"  # with the same beam and power, it would have failed alone
    INTERFERENCE = "interference"  # with the same beam and power, it would have passed alone
    CROWDED_OUT = "crowded_out"  # the scheduler gave up on it, to spare the others in its slot
    NODE_LEFT = "node_left"
    NO_REPORT = "no_report"  # for packets only: the controller had no report of the node
    NO_ROUTE = "no_route"  # for packets only: the user's own tree was cut above the node
    DEADLINE = "deadline"  # for packets only
    QUEUE_FULL = "queue_full"  # for packets only
    BIT_ERRORS = "bit_errors"  # with a real code: it reached the threshold, and still had errors
    # Under contention
    COLLISION = "collision"  # it would have been decoded, had no other frame been on the air
    WAS_SENDING = "was_sending"
    WAS_LOCKED = "was_locked"  # on another frame
    NEVER_FORWARDED = "never_forwarded"  # nobody in range sent it, though somebody could have
    HOP_LIMIT = "hop_limit"  # for messages only: it would have taken more than its `max_hops`


LINK_CAUSES = (
    *(Cause.TOO_WEAK, Cause.NO_SLOT, Cause.FADING, Cause.INTERFERENCE, Cause.CROWDED_OUT),
    *(Cause.NODE_LEFT, Cause.BIT_ERRORS),
)
BEACON_LOSSES = ("too_weak", "collision", "was_sending", "was_locked", "queue_full")
BEACON_OUTCOMES = ("received", *BEACON_LOSSES)

TRANSMISSION_KINDS = ("data", "beacon")
STATUSES = ("delivered", "lost", "in_flight")
# In the order that they have within one instant.
EVENT_KINDS = (
    *("receive", "packet_dropped", "outage", "frame_end", "node_leave", "node_enter", "sounding"),
    *("report_sent", "report_arrived", "report_late", "report_lost", "planning", "source_handover"),
    *(
        "tree_built",
        "plan",
        "no_plan",
        "slot_ordered",
        "slot_chosen",
        "packet_created",
        "slot_start",
        "transmit",
    ),
)

# Types as pandas names them. "Int64" and "boolean" may hold nulls, and so may floats and strings.
COLUMNS: dict[str, dict[str, str]] = {
    "frames": {
        "frame": "int64",
        "time_s": "float64",
        "nodes": "int64",
        "source": "str",
        "links": "int64",
        "unreached": "int64",
        "parent_changes": "int64",
        "csi_reports": "int64",
        "slots": "int64",
        "threshold_db": "float64",
        "predicted_connectivity": "float64",
        "outages": "int64",
        "connected": "boolean",
        "feasible": "boolean",
        "power_mw": "float64",
        "sum_rate_bps_hz": "float64",
    },
    "links": {
        "frame": "int64",
        "tx": "str",
        "rx": "str",
        "hop": "int64",
        "slot": "Int64",
        "distance_m": "float64",
        "state": "str",
        "path_loss_db": "float64",
        "rice_k": "float64",
        "csi_age_s": "float64",
        "gamma": "float64",
        "planned_sinr_db": "float64",
        "planned_power_mw": "float64",
        "predicted_outage": "float64",
        "sinr_db": "float64",
        "power_mw": "float64",
        "outage": "bool",
        "cause": "str",
        "snr_db": "float64",
        "best_snr_db": "float64",
        "interferer": "str",
        "packet": "Int64",
    },
    "deliveries": {
        "packet": "int64",
        "node": "str",
        "status": "str",
        "created_s": "float64",
        "received_s": "float64",
        "hops": "Int64",
        "distance_m": "float64",
        "lost_frame": "Int64",
        "lost_tx": "str",
        "lost_rx": "str",
        "cause": "str",
        "origin": "str",
        "counted": "bool",
    },
    "nodes": {
        "frame": "int64",
        "node": "str",
        "x_m": "float64",
        "y_m": "float64",
        "speed_mps": "float64",
        "type": "str",
        "counted": "bool",
    },
    "events": {
        "time_s": "float64",
        "frame": "int64",
        "kind": "str",
        "node": "str",
        "peer": "str",
        "packet": "Int64",
        "slot": "Int64",
    },
}

# Every run has those. A method that broadcasts fills some of these in place of `links`.
BROADCAST_COLUMNS: dict[str, dict[str, str]] = {
    "transmissions": {
        "transmission": "int64",
        "time_s": "float64",
        "duration_s": "float64",
        "tx": "str",
        "kind": "str",
        "packet": "Int64",
        "bytes": "int64",
        "power_mw": "float64",
        "frame": "int64",
        "slot": "Int64",
        "queued_s": "float64",
        "subchannel": "Int64",
        "subchannels": "Int64",
    },
    "receptions": {
        "transmission": "int64",
        "rx": "str",
        "sinr_db": "float64",
        "decoded": "bool",
        "cause": "str",
        "frame": "int64",
    },
    "beacons": {
        "frame": "int64",
        "from_m": "float64",
        "to_m": "float64",
        "intended": "int64",
        "received": "int64",
        **dict.fromkeys(BEACON_LOSSES, "int64"),
    },
    "spreading": {"packet": "int64"},
}
# With beacons or messages
AWARENESS_COLUMNS: dict[str, dict[str, str]] = {
    "pir": {"frame": "int64", "kind": "str", "pir_ms": "float64", "count": "int64"},
    "ages": {"frame": "int64", "kind": "str", "pair_s": "float64", "mean_age_s": "float64"},
}
APPLICATION_COLUMNS: dict[str, dict[str, str]] = {
    "messages": {
        "time_s": "float64",
        "origin": "str",
        "packet": "Int64",
        "bytes": "int64",
        "payload": "object",
    },
    "application": {"time_s": "float64", "node": "str"},  # and whatever is logged
}
SUMO_COLUMNS: dict[str, dict[str, str]] = {
    "collisions": {
        "time_s": "float64",
        "collider": "str",
        "victim": "str",
        "x_m": "float64",
        "y_m": "float64",
        "collider_speed_mps": "float64",
        "victim_speed_mps": "float64",
    },
    "trips": {
        "vehicle": "str",
        "depart_s": "float64",
        "depart_delay_s": "float64",
        "arrive_s": "float64",
        "outcome": "str",
    },
}


def all_columns() -> dict[str, Mapping[str, str]]:
    """By table, with those that the access methods bring."""
    return {
        **COLUMNS,
        **BROADCAST_COLUMNS,
        **{name: columns for method in methods() for name, columns in method.columns.items()},
        "buildings": {"building": "int64", "x_m": "float64", "y_m": "float64"},
        **AWARENESS_COLUMNS,
        **APPLICATION_COLUMNS,
        **SUMO_COLUMNS,
    }


def table_file(table: str) -> str:
    return f"{table}.parquet"


def channel_file(frame: int) -> str:
    return f"{CHANNELS_FOLDER}/frame-{frame:06d}.npz"
