"""From longitude and latitude to metres."""

import numpy as np

from emulator.common.arrays import Real

# WGS 84
_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def project(lon_lat: Real, origin: tuple[float, float]) -> Real:
    """East and north of `origin`, on the plane that touches the Earth there. Both are (N, 2).

    Within 100 km of the origin, distances are right to about 1e-4.
    """
    offset = _from_centre(lon_lat) - _from_centre(np.array([origin]))
    lon, lat = np.radians(origin)
    east = [-np.sin(lon), np.cos(lon), 0]
    north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
    return np.column_stack([(offset * east).sum(axis=1), (offset * north).sum(axis=1)])


def could_be_degrees(xy: Real) -> bool:
    return bool(np.all(np.abs(xy) <= (180, 90)))


def _from_centre(lon_lat: Real) -> Real:
    lon, lat = np.radians(lon_lat).T
    radius = _RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    height = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    across = radius * np.cos(lat)
    return np.column_stack([across * np.cos(lon), across * np.sin(lon), height])
