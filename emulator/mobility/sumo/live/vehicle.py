"""What an application can make its own vehicle do."""

from collections.abc import Iterable

from emulator.common.errors import InputError, checked_number, suggest
from emulator.mobility.sumo.live.simulation import LiveSumo


class Vehicle:
    """A command takes effect in the next of SUMO's steps that begins."""

    def __init__(self, sumo: LiveSumo, name: str) -> None:
        self._sumo, self._connection, self._name = sumo, sumo.connection, name

    def brake(self, decel_mps2: float) -> None:
        """Slow down at this rate to a stop, and stay. The driver may still brake harder."""
        decel = checked_number("brake(decel_mps2)", decel_mps2, 0.001, 1000)
        self._command_speed("brake", decel)

    def set_speed(self, mps: float) -> None:
        """Hold this speed, as far as the vehicle's limits, the road's and the traffic allow."""
        speed = checked_number("set_speed(mps)", mps, 0, 1000)
        self._command_speed("set_speed", speed)

    def release(self) -> None:
        """Give control back to the driver."""
        if not self._sumo.is_mesoscopic:
            self._connection.traffic.command("release", self._name)

    def reroute(self, avoid: str | Iterable[str] = ()) -> bool:
        """Take the quickest way that has none of these edges. Returns whether there is one."""
        libsumo = self._connection.libsumo
        edges = [*avoid] if isinstance(avoid, Iterable) and not isinstance(avoid, str) else [avoid]
        for edge in map(str, edges):
            try:
                libsumo.edge.getLaneNumber(edge)
            except libsumo.TraCIException:
                known = (name for name in libsumo.edge.getIDList() if not name.startswith(":"))
                raise InputError(
                    f"reroute: the network has no edge '{edge}'. {suggest(edge, known, 'edges')}"
                ) from None
        return bool(self._connection.traffic.command("reroute", self._name, [*map(str, edges)]))

    def _command_speed(self, command: str, amount: float) -> None:
        if self._sumo.is_mesoscopic:
            raise InputError(
                f"{command}: SUMO's mesoscopic model has queues, and no speed of one vehicle to "
                f"command. Take `mesosim` out of {self._sumo.setup.config}."
            )
        self._connection.traffic.command(command, self._name, amount)
