"""One slot: SINR, beamforming and power control, as functions of arrays.

Everything here is in link-budget units. Noise has power 1, a transmit power is a share of the
maximum, and a channel entry is the square root of an SNR at full power. Scaling power and noise
together therefore cannot change a result.

Index [i, k] always means: from link i's transmitter to link k's receiver.
"""
