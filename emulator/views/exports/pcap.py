"""A run's transmissions as a packet capture: 802.11 frames behind a radiotap header."""

import math
import struct
import zlib
from pathlib import Path
from typing import Any

import pandas as pd

from emulator.common.errors import warn
from emulator.common.units import NS_PER_S
from emulator.measures.accounts import accounts_of
from emulator.results.reading import Run
from emulator.storage.parts import Parts
from emulator.storage.targets import PCAP_HEADER
from emulator.views.view import view_of

EVERYBODY = b"\xff" * 6
_QOS_DATA, _NO_ACK = 0x0088, 0x0020
_SNAP = bytes.fromhex("aaaa03000000")
# The two EtherTypes that IEEE keeps for experiments, so that no payload is misread as a protocol.
OF_PACKET, OF_OTHERS = b"\x88\xb5", b"\x88\xb6"
# Radiotap's fields, by their bits; and the flags "ends in a checksum", "OFDM, 5 GHz, half rate".
_FLAGS, _RATE, _CHANNEL, _POWER = 1 << 1, 1 << 2, 1 << 3, 1 << 10
_HAS_CHECKSUM, _OF_802_11P = 0x10, 0x4140


def write_pcap(run: Run, frames: range, path: Path) -> None:
    names = (name for part in Parts(run.path, "nodes", ["node"]) for name in part["node"].unique())
    addresses = {name: _address(number) for number, name in enumerate(dict.fromkeys(names))}
    if shift_s := max(0, math.ceil(-run.frames["time_s"].min())):
        warn(f"a capture has no times before 0, so {shift_s} s is added to each.")
    radio = run.info["scenario"]["radio"]
    rate_mbps = view_of(run).rate_mbps
    with path.open("wb") as stream:
        stream.write(PCAP_HEADER)
        for part in accounts_of(run.path, run.info).transmissions():
            sent = part[part["frame"].between(frames[0], frames[-1])]
            packets = sent["packet"].dropna().unique().tolist()
            messages = run.table("messages", ["packet", "payload"], packet=packets)
            payloads = dict(zip(messages["packet"], messages["payload"], strict=True))
            for row in sent.sort_values("time_s", kind="stable").to_dict("records"):
                # A node may come and go between two logs of the positions.
                sender = addresses.setdefault(row["tx"], _address(len(addresses)))
                receiver = addresses.get(row.get("rx"), EVERYBODY)
                data = _radiotap(radio["carrier_ghz"], rate_mbps, row["power_mw"]) + _frame(
                    row, sender, receiver, payloads
                )
                seconds, rest_ns = divmod(round((row["time_s"] + shift_s) * NS_PER_S), NS_PER_S)
                stream.write(struct.pack("<4I", seconds, rest_ns, len(data), len(data)) + data)


def _address(number: int) -> bytes:
    return b"\x02" + number.to_bytes(5, "big")  # locally administered


def _radiotap(carrier_ghz: float, rate_mbps: float | None, power_mw: float) -> bytes:
    megahertz = round(carrier_ghz * 1e3)
    power_dbm = min(127, max(-128, round(10 * math.log10(max(power_mw, 1e-30)))))
    present, fields = _FLAGS | _POWER, bytes([_HAS_CHECKSUM])
    if rate_mbps:
        present, fields = present | _RATE, fields + bytes([round(2 * rate_mbps)])
    if 5000 <= megahertz < 6000:  # this field starts at an even place
        channel = struct.pack("<2H", megahertz, _OF_802_11P)
        present, fields = present | _CHANNEL, fields.ljust(2, b"\0") + channel
    return struct.pack("<2xHI", 9 + len(fields), present) + fields + struct.pack("b", power_dbm)


def _frame(
    row: dict[Any, Any], sender: bytes, receiver: bytes, payloads: dict[int, bytes]
) -> bytes:
    """Outside a BSS, as 802.11p sends it. Its sequence number is the packet's, up to 4096."""
    kind, number, payload = OF_OTHERS, 0, bytes(min(row["bytes"], 65535))
    if pd.notna(row["packet"]):
        kind, number = OF_PACKET, int(row["packet"])
        payload = payloads.get(number, (number.to_bytes(8, "big") + payload)[: len(payload)])
    header = struct.pack("<2H", _QOS_DATA, 0) + receiver + sender + EVERYBODY
    frame = header + struct.pack("<2H", number % 4096 << 4, _NO_ACK) + _SNAP + kind + payload
    return frame + struct.pack("<I", zlib.crc32(frame))
