import numba
import numpy as np
import pytest

from emulator.compiled.lane_maths import exp, log, phasor
from emulator.compiled.lane_views import as_lanes
from emulator.compiled.lanes import WIDTH, conj, fma, imag, joined, real


@numba.njit
def apply(x, y, out):
    for n in range(len(x) // WIDTH):
        a, b, row = as_lanes(x)[n], as_lanes(y)[n], as_lanes(out) + n * 6
        turned = phasor(a)
        mixed = fma(conj(joined(a, b)), turned, 2 - 1j) / b - a
        row[0], row[1], row[2] = exp(a), log(b), real(turned)
        row[3], row[4], row[5] = imag(turned), real(mixed), imag(mixed)


def test_lanes_compute_what_numpy_does():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(-299, 299, 4000), 10 ** rng.uniform(-100, 100, 4000)
    y[:2000] = rng.uniform(0.5, 2, 2000)
    out = np.empty((1000, 6, WIDTH))
    apply(x, y, out)
    exps, logs, cos, sin, re, im = out.swapaxes(0, 1).reshape(6, -1)
    assert exps == pytest.approx(np.exp(x), rel=1e-13, abs=0)
    assert logs == pytest.approx(np.log(y), rel=1e-14, abs=1e-15)
    assert cos + 1j * sin == pytest.approx(np.exp(2j * np.pi * x), abs=2e-9)
    assert re + 1j * im == pytest.approx(((x - 1j * y) * (cos + 1j * sin) + 2 - 1j) / y - x)
