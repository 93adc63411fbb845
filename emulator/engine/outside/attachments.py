"""Which node has which ports, as `--attach` says."""

import ipaddress
import re
import socket
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from emulator.common.errors import InputError, warn

LOOPBACK = "127.0.0.1"
_END = r"(?:(\[[^\]]+\]|[^:\[\]]*[^:\[\]\d][^:\[\]]*):)?(\d{1,9})"
_PORTS = re.compile(rf"(?:{_END})?:(?:{_END}|(reply))?", re.ASCII)


class Address(NamedTuple):
    host: str  # in numbers
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def family(self) -> socket.AddressFamily:
        return socket.AF_INET6 if ":" in self.host else socket.AF_INET

    @property
    def ip(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
        ip = ipaddress.ip_address(self.host)
        return getattr(ip, "ipv4_mapped", None) or ip


class Attachment(NamedTuple):
    node: str
    inlet: Address | None  # what arrives here is sent by the node
    outlet: Address | None  # what the node receives goes there
    replies: bool = False  # or, in place of that, to whoever last sent to the inlet

    def __str__(self) -> str:
        ports = []
        if self.inlet:
            ports.append(f"sends from {self.inlet}")
        if self.hands_out:
            ports.append(f"receives to {self.outlet or 'the last sender'}")
        return f"node {self.node} {' and '.join(ports)}"

    @property
    def hands_out(self) -> bool:
        return self.replies or self.outlet is not None


def parse_attachments(texts: Sequence[str]) -> list[Attachment]:
    """Each is ID=IN:OUT. A port may have an address before it, and either may be left out."""
    if not texts:
        raise InputError("live needs a node to talk through, as in --attach 0=5000:5001.")
    attachments = [_parse(text) for text in texts]
    for number, one in enumerate(attachments):
        for earlier in attachments[:number]:
            if one.node == earlier.node:
                raise InputError(f"--attach names node '{one.node}' twice. Give it one pair.")
            if one.inlet and one.inlet == earlier.inlet:
                raise InputError(
                    f"nodes '{earlier.node}' and '{one.node}' would both listen on {one.inlet}. "
                    "Give each its own port."
                )
        for other in attachments:
            if one.outlet and other.inlet and _feeds(one.outlet, other.inlet):
                raise InputError(
                    f"what node '{one.node}' receives would go to {one.outlet}, where node "
                    f"'{other.node}' listens, and so round in a loop. Choose another port."
                )
    for node, inlet, outlet, _ in attachments:
        if inlet and not inlet.ip.is_loopback:
            warn(f"node '{node}' listens on {inlet}, where other machines can send through it.")
        if outlet and not outlet.ip.is_loopback:
            warn(f"what node '{node}' receives goes to {outlet}, which is not on loopback.")
    return attachments


def _parse(text: str) -> Attachment:
    node, _, ports = text.rpartition("=")
    if ports == ":reply":
        raise InputError(f"--attach {text}: a reply needs a port to be asked on, as in 5000:reply.")
    if not node or not (found := _PORTS.fullmatch(ports)) or not (found[2] or found[4]):
        raise InputError(
            f"--attach {text}: write a node and its two ports, as in --attach 0=5000:5001."
        )
    ends = (found.group(1, 2), found.group(3, 4))
    inlet, outlet = (_address(text, host, port) if port else None for host, port in ends)
    return Attachment(node, inlet, outlet, replies=bool(found[5]))


def _address(text: str, host: str | None, port: str) -> Address:
    if not 1 <= int(port) <= 65535:
        raise InputError(f"--attach {text}: a port is from 1 to 65535, not {port}.")
    try:
        found = socket.getaddrinfo((host or LOOPBACK).strip("[]"), None, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise InputError(f"--attach {text}: '{host}' is no address that is known here.") from None
    first = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return Address(str(first[4][0]), int(port))


def _feeds(outlet: Address, inlet: Address) -> bool:
    if outlet.port != inlet.port:
        return False
    if outlet.ip == inlet.ip or outlet.ip.is_unspecified:
        return True
    if inlet.ip.is_unspecified:  # it hears every address of this machine, and only those bind
        with suppress(OSError), socket.socket(outlet.family, socket.SOCK_DGRAM) as probe:
            probe.bind((outlet.host, 0))
            return True
    return False
