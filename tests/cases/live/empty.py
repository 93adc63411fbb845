class App:
    """Meant to put a platoon on the road as the run starts."""

    def __init__(self, node):
        if node.id == "p0":
            node.sumo.vehicle.add("p1", "r", "car")
