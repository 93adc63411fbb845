"""Where each node is at time t."""
