"""The UDP sockets of the attached nodes. Times are nanoseconds of `time.monotonic_ns`."""

import errno
import heapq
import select
import socket
import struct
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from typing import NamedTuple

from emulator.common.errors import InputError
from emulator.common.limits import MOST_WAITING_BYTES
from emulator.processes.outside.attachments import Address, Attachment
from emulator.results.datagrams import Drop

_BUFFER_BYTES = 1 << 23  # asked for; the system may give less
_KEEPING_BYTES = 250  # what a waiting datagram takes besides its payload
_READS_AT_ONCE = 1000  # from one socket, so that a flood cannot hold up the clock
# Python has no names for these. The system notes each datagram's time of arrival under the first
# option and reports it under the second; the last gives a socket's count of dropped datagrams.
_STAMPS = {"linux": (29, 29), "darwin": (0x400, 2)}.get(sys.platform)
_MEMORY_INFO = 55 if sys.platform == "linux" else None


class Arrival(NamedTuple):
    time_ns: int
    order: int
    node: str
    payload: bytes


class Sockets:
    def __init__(
        self, inlets: dict[socket.socket, str], outlets: dict[str, tuple[socket.socket, Address]]
    ) -> None:
        self._inlets, self._outlets = inlets, outlets
        self.waiting: list[Arrival] = []  # a heap
        self.on_drop: Callable[[str, Drop, int], None] = lambda *_: None
        self._bytes, self._order = 0, count()
        self._latest_ns, self._overflows = dict.fromkeys(inlets, 0), dict.fromkeys(inlets, 0)

    def read(self, timeout_s: float = 0) -> int:
        """Wait so long for a datagram, and take in what has come.

        Returns a time by which all that has arrived is in `waiting`.
        """
        if timeout_s and self._inlets:
            select.select(self._inlets, (), (), timeout_s)
        elif timeout_s:
            time.sleep(timeout_s)
        known_ns = time.monotonic_ns()
        for inlet in select.select(self._inlets, (), (), 0)[0] if self._inlets else ():
            if not self._drain(inlet):
                known_ns = min(known_ns, self._latest_ns[inlet])
        return known_ns

    def _drain(self, inlet: socket.socket) -> bool:
        """Returns whether it is empty now."""
        node = self._inlets[inlet]
        for _ in range(_READS_AT_ONCE):
            try:
                payload, time_ns = _receive(inlet)
            except BlockingIOError:
                return True
            except ConnectionError:  # Windows tells here that nobody heard an earlier datagram
                continue
            self._latest_ns[inlet] = time_ns = max(time_ns, self._latest_ns[inlet])
            if self._bytes >= MOST_WAITING_BYTES:
                self.on_drop(node, Drop.BACKLOG_FULL, 1)
                continue
            self._bytes += len(payload) + _KEEPING_BYTES
            heapq.heappush(self.waiting, Arrival(time_ns, next(self._order), node, payload))
        return False

    def take(self) -> Arrival:
        """The earliest of those that wait."""
        arrival = heapq.heappop(self.waiting)
        self._bytes -= len(arrival.payload) + _KEEPING_BYTES
        return arrival

    def count_overflows(self) -> None:
        """Of the datagrams that the system had no room for, where it tells."""
        for inlet, node in self._inlets.items() if _MEMORY_INFO else ():
            with suppress(OSError, struct.error):
                info = inlet.getsockopt(socket.SOL_SOCKET, _MEMORY_INFO or 0, 36)
                if new := struct.unpack("9I", info)[8] - self._overflows[inlet]:
                    self._overflows[inlet] += new
                    self.on_drop(node, Drop.SOCKET_FULL, new)

    def send(self, node: str, payload: bytes) -> OSError | None:
        """Nobody need be listening. Returns the error if the system would not take it."""
        outlet, address = self._outlets[node]
        try:
            outlet.sendto(payload, address)
        except OSError as error:
            return error
        return None


def _receive(inlet: socket.socket) -> tuple[bytes, int]:
    """With the time at which it arrived, however long ago that was."""
    if not _STAMPS:
        return inlet.recv(65536), time.monotonic_ns()
    payload, notes, *_ = inlet.recvmsg(65536, 64)
    for level, kind, data in notes:
        if (level, kind) == (socket.SOL_SOCKET, _STAMPS[1]):
            seconds, microseconds = struct.unpack_from("ll" if _MEMORY_INFO else "li", data)
            # Rounded so that it is never too early, nor then is its delivery.
            age_ns = time.time_ns() - (seconds * 10**6 + microseconds + 1) * 1000
            return payload, time.monotonic_ns() - max(0, age_ns)
    return payload, time.monotonic_ns()


@contextmanager
def opened(attachments: Sequence[Attachment]) -> Iterator[Sockets]:
    with ExitStack() as stack:

        def new_socket(family: socket.AddressFamily) -> socket.socket:
            made = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            made.setblocking(False)
            return made

        inlets, outlets = {}, {}
        for node, inlet, outlet in attachments:
            if inlet:
                with _refusing(node, inlet):
                    inlets[listening := new_socket(inlet.family)] = node
                    listening.bind(inlet)
                _prepare(listening)
            if outlet:
                with _refusing(node, outlet):
                    outlets[node] = (sending := new_socket(outlet.family), outlet)
        # Only now, or the system might choose a port that one of the others is to have.
        taken = {end.port for _, *ends in attachments for end in ends if end}
        for node, (sending, outlet) in outlets.items():
            while outlet.ip.is_loopback:  # left unbound, it would be open on every address
                with _refusing(node, outlet):
                    sending.bind((outlet.host, 0))
                if sending.getsockname()[1] not in taken:
                    break
                sending.close()
                outlets[node] = (sending := new_socket(outlet.family), outlet)
        yield Sockets(inlets, outlets)


def _prepare(inlet: socket.socket) -> None:
    with suppress(OSError):
        inlet.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
    if _STAMPS:
        with suppress(OSError):
            inlet.setsockopt(socket.SOL_SOCKET, _STAMPS[0], 1)


@contextmanager
def _refusing(node: str, address: Address) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = "is in use" if error.errno == errno.EADDRINUSE else f"fails ({error.strerror})"
        raise InputError(
            f"--attach {node}: the port {address} {problem}. Choose another."
        ) from None
