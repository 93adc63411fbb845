"""The clock, the journal and the nodes: what every run is played in."""
