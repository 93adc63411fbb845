"""The leader stops hard and sends one warning. Whoever gets it brakes too."""

from emulator import Message, Node


class EmergencyBrake:
    def __init__(
        self, node: Node, leader: str, at_s: float, decel_mps2: float, warns: bool = True
    ) -> None:
        self.node, self.decel_mps2, self.warns = node, decel_mps2, warns
        if node.id == leader:
            node.after(at_s, self.stop_hard)

    def stop_hard(self) -> None:
        self.node.vehicle.brake(self.decel_mps2)
        self.node.log(event="stops")
        if self.warns:
            self.node.send(b"brake".ljust(300))

    def on_message(self, message: Message) -> None:
        self.node.vehicle.brake(self.decel_mps2)
        self.node.log(event="warned", delay_s=self.node.time_s - message.created_s)
