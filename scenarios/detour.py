"""A car breaks down and names its road once a second. Whoever hears that goes another way."""

from emulator import Message, Node


class Detour:
    def __init__(
        self, node: Node, broken: str, at_s: float, for_s: float, warns: bool = True
    ) -> None:
        self.node, self.warns, self.is_warned = node, warns, False
        self.until_s = node.time_s + at_s + for_s
        if node.id == broken:
            node.after(at_s, self.break_down)
            node.after(at_s + for_s, node.vehicle.release)

    def break_down(self) -> None:
        self.node.vehicle.brake(3)
        self.warn()

    def warn(self) -> None:
        if self.warns and self.node.time_s < self.until_s:
            road = self.node.sumo.vehicle.getRoadID(self.node.id)
            self.node.send(road.encode().ljust(300))
            self.node.after(1, self.warn)

    def on_message(self, message: Message) -> None:
        if not self.is_warned:
            self.is_warned = True
            self.node.log(
                goes_round=self.node.vehicle.reroute(avoid=message.payload.decode().strip())
            )
