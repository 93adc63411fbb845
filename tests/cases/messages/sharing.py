class Cpm:
    def __init__(self, node, size=1000, hz=10):
        self.node, self.size, self.period = node, size, 1 / hz
        node.after(node.random.uniform(0, self.period), self.tick)

    def tick(self):
        self.node.send(bytes(self.size))
        self.node.after(self.period, self.tick)
