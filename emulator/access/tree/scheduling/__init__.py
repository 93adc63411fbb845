"""One frame: the tree, its collision graph, and the schedulers."""
