"""What the methods share in which every node broadcasts from its own queue."""
