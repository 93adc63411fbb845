"""Short names for array types."""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Real: TypeAlias = NDArray[np.float64]
Complex: TypeAlias = NDArray[np.complex128]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Keys: TypeAlias = NDArray[np.uint64]


@lru_cache(maxsize=24)
def _few_pairs(count: int) -> tuple[Ints, Ints]:
    return np.arange(count).repeat(count), np.tile(np.arange(count), count)


def every_pair(count: int) -> tuple[Ints, Ints]:
    """The rows and columns of a square matrix, row by row. They are shared: do not change them."""
    return _few_pairs(count) if count <= 100 else _few_pairs.__wrapped__(count)


def rows_of(nodes: Ints, wanted: Ints) -> Ints:
    """Where each of `wanted` is among `nodes`, which are in rising order and include them."""
    if not len(nodes) or nodes[-1] == len(nodes) - 1:
        return wanted
    if len(wanted) < 100:
        return nodes.searchsorted(wanted)
    row = np.empty(nodes[-1] + 1, np.int64)
    row[nodes] = np.arange(len(nodes))
    return row[wanted]


def lengthened(values: NDArray[Any], length: int, axis: int = 0) -> NDArray[Any]:
    """At least this long. If it has to grow, it gets zeros, and some to spare."""
    if (present := values.shape[axis]) >= length:
        return values
    shape = list(values.shape)
    shape[axis] = max(length - present, present // 4)
    return np.concatenate([values, np.zeros(shape, values.dtype)], axis=axis)


def long_axis(xy: Real) -> Real:
    """A unit vector along the line on which these points are spread furthest, either way round."""
    offsets = xy - xy.mean(axis=0)
    return np.asarray(np.linalg.eigh(offsets.T @ offsets)[1][:, -1])
