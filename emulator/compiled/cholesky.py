"""Making, updating and using a Cholesky factor."""

import math

from emulator.compiled.jit import inlined
from emulator.compiled.lane_views import View


@inlined
def factorise(root: View, m: int) -> None:
    """From the lower triangle of Q (m, m) to its factor, in place."""
    for b in range(m):
        per_pivot = 0.0
        for a in range(b, m):
            entry = root[a * m + b]
            for c in range(b):
                entry -= root[a * m + c] * root[b * m + c].conjugate()
            if a == b:
                per_pivot = 1 / math.sqrt(entry.real)
            root[a * m + b] = complex(entry.real * per_pivot, entry.imag * per_pivot)


@inlined
def rotate_in(root: View, vector: View, m: int) -> None:
    """From the factor (m, m) of Q to that of Q + v v^H, by Givens rotations. v is used up."""
    for c in range(m):
        pivot = root[c * m + c].real
        radius = math.sqrt(pivot * pivot + (vector[c] * vector[c].conjugate()).real)
        cos, sin = pivot / radius, vector[c] * (1 / radius)
        root[c * m + c] = radius
        for a in range(c + 1, m):
            entry = root[a * m + c]
            root[a * m + c] = cos * entry + sin.conjugate() * vector[a]
            vector[a] = cos * vector[a] - sin * entry


@inlined
def whitened_power(root: View, vector: View, m: int) -> float:
    """v^H Q^-1 v, from Q's factor (m, m), by forward substitution. v is used up."""
    power = 0.0
    for a in range(m):
        entry = vector[a]
        for b in range(a):
            entry -= root[a * m + b] * vector[b]
        vector[a] = entry = entry * (1 / root[a * m + a].real)
        power += entry.real * entry.real + entry.imag * entry.imag
    return power
