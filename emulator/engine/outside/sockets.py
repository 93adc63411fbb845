"""The UDP sockets of the attached nodes. Times are nanoseconds of `time.monotonic_ns`."""

import errno
import heapq
import selectors
import socket
import struct
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from typing import Any, NamedTuple

from emulator.common.errors import InputError
from emulator.common.limits import MOST_WAITING_BYTES
from emulator.engine.outside.attachments import Address, Attachment
from emulator.storage.datagrams import Drop

_BUFFER_BYTES = 1 << 23  # asked for; the system may give less
_KEEPING_BYTES = 250  # what a waiting datagram takes besides its payload
_SELECTOR_TICK_S = 0.001  # it rounds a wait up to this
_SPARE_FILES = 200  # that the process opens besides its sockets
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
    sender: Any  # its address


class Sockets:
    def __init__(
        self,
        inlets: dict[socket.socket, str],
        outlets: dict[str, socket.socket],
        selector: selectors.BaseSelector,
    ) -> None:
        self._inlets, self._outlets, self._selector = inlets, outlets, selector
        for inlet in inlets:
            selector.register(inlet, selectors.EVENT_READ, inlet)
        self.waiting: list[Arrival] = []  # a heap
        self.on_drop: Callable[[str, Drop, int], None] = lambda *_: None
        self._bytes, self._order = 0, count()
        self._latest_ns, self._overflows = dict.fromkeys(inlets, 0), dict.fromkeys(inlets, 0)

    def read(self, timeout_s: float = 0) -> int:
        """Wait so long for a datagram, and take in what has come.

        Returns a time by which all that has arrived is in `waiting`.
        """
        if timeout_s and self._inlets:
            self._selector.select(timeout_s - _SELECTOR_TICK_S)
        elif timeout_s:
            time.sleep(timeout_s)
        known_ns = time.monotonic_ns()
        for ready, _ in self._selector.select(0) if self._inlets else ():
            inlet = ready.data
            if not self._drain(inlet):
                known_ns = min(known_ns, self._latest_ns[inlet])
        return known_ns

    def _drain(self, inlet: socket.socket) -> bool:
        """Returns whether it is empty now."""
        node = self._inlets[inlet]
        for _ in range(_READS_AT_ONCE):
            try:
                payload, sender, time_ns = _receive(inlet)
            except BlockingIOError:
                return True
            except ConnectionError:  # Windows tells here that nobody heard an earlier datagram
                continue
            self._latest_ns[inlet] = time_ns = max(time_ns, self._latest_ns[inlet])
            if self._bytes >= MOST_WAITING_BYTES:
                self.on_drop(node, Drop.BACKLOG_FULL, 1)
                continue
            self._bytes += len(payload) + _KEEPING_BYTES
            arrival = Arrival(time_ns, next(self._order), node, payload, sender)
            heapq.heappush(self.waiting, arrival)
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

    def send(self, node: str, payload: bytes, address: Any) -> OSError | None:
        """Nobody need be listening. Returns the error if the system would not take it."""
        try:
            self._outlets[node].sendto(payload, address)
        except OSError as error:
            return error
        return None


def _receive(inlet: socket.socket) -> tuple[bytes, Any, int]:
    """With its sender, and the time at which it arrived, however long ago that was."""
    if not _STAMPS:
        return *inlet.recvfrom(65536), time.monotonic_ns()
    payload, notes, _, sender = inlet.recvmsg(65536, 64)
    for level, kind, data in notes:
        if (level, kind) == (socket.SOL_SOCKET, _STAMPS[1]):
            seconds, microseconds = struct.unpack_from("ll" if _MEMORY_INFO else "li", data)
            # Rounded so that it is never too early, nor then is its delivery.
            age_ns = time.time_ns() - (seconds * 10**6 + microseconds + 1) * 1000
            return payload, sender, time.monotonic_ns() - max(0, age_ns)
    return payload, sender, time.monotonic_ns()


@contextmanager
def opened(attachments: Sequence[Attachment]) -> Iterator[Sockets]:
    """A node sends from its inlet if it can, so that an answer comes back through the network."""
    apart = {
        node: outlet
        for node, inlet, outlet, _ in attachments
        if outlet and not _reaches(inlet, outlet)
    }
    _allow_sockets(len(apart) + sum(1 for one in attachments if one.inlet))
    with ExitStack() as stack:

        def new_socket(family: socket.AddressFamily) -> socket.socket:
            made = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            made.setblocking(False)
            return made

        inlets, outlets = {}, {}
        for node, inlet, *_ in attachments:
            if inlet:
                with _refusing(node, inlet):
                    outlets[node] = listening = new_socket(inlet.family)
                    listening.bind(inlet)
                inlets[listening] = node
                _prepare(listening)
        # Only now, or the system might choose a port that one of the others is to have.
        taken = {end.port for one in attachments for end in (one.inlet, one.outlet) if end}
        for node, outlet in apart.items():
            with _refusing(node, outlet):
                outlets[node] = new_socket(outlet.family)
                while outlet.ip.is_loopback:  # left unbound, it would be open on every address
                    outlets[node].bind((outlet.host, 0))
                    if outlets[node].getsockname()[1] not in taken:
                        break
                    outlets[node].close()
                    outlets[node] = new_socket(outlet.family)
        yield Sockets(inlets, outlets, stack.enter_context(selectors.DefaultSelector()))


def _reaches(inlet: Address | None, outlet: Address) -> bool:
    if inlet is None or inlet.family != outlet.family:
        return False
    return outlet.ip.is_loopback or not inlet.ip.is_loopback


def _allow_sockets(count: int) -> None:
    if sys.platform == "win32":
        most = 512  # that `select` takes there
    else:
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count + _SPARE_FILES:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (count + _SPARE_FILES, hard))
        soft = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        most = count if soft < 0 else max(soft - _SPARE_FILES, soft // 2)
    if count > most:
        raise InputError(
            f"--attach asks for {count} ports, and this system's limit on open files leaves room "
            f"for {most}. Attach fewer nodes, or raise that limit (ulimit -n)."
        )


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
