"""Contention, as in 802.11p: the medium, each station's backoff, and forwarding rules."""
