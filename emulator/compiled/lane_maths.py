"""Elementary functions of lanes. The C library's take one number at a time."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from emulator.common.arrays import Real
from emulator.compiled.jit import inlined
from emulator.compiled.lanes import (
    Lanes,
    exponent,
    fma,
    joined,
    lanes,
    larger,
    rounded,
    smaller,
    two_to,
)
from emulator.compiled.scalars import multiply_add, nearest

_LN2 = math.log(2)


def _fitted(function: Callable[[Real], Real], terms: int) -> tuple[float, ...]:
    """The polynomial in x^2 that best follows an even function for |x| <= 1/2."""
    fit = Chebyshev.interpolate(lambda square: function(np.sqrt(square)), terms - 1, (0, 0.25))
    return tuple(fit.convert(kind=Polynomial).coef[::-1].tolist())


# Series, highest term first. The first two are good to the last digit or two, the others to 1e-9.
_EXP = tuple(1 / math.factorial(n) for n in range(11, -1, -1))
_ATANH = tuple(2 / (2 * n + 1) for n in range(9, -1, -1))
_COS = _fitted(lambda x: np.cos(np.pi * x), 6)
_SIN = _fitted(lambda x: np.sin(np.pi * x) / x, 6)


@inlined
def _series(terms: tuple[float, ...], x: Lanes) -> Lanes:
    """An even number of terms, taken in pairs so that fewer steps wait for one another."""
    square, value = x * x, fma(terms[0], x, terms[1])
    for n in range(2, len(terms), 2):
        value = fma(value, square, fma(terms[n], x, terms[n + 1]))
    return value


@inlined
def exp(x: Lanes) -> Lanes:
    """It stops at e^-300 and e^300, so that products of a few stay finite and quick."""
    x = larger(smaller(x, 300.0), -300.0)
    twos = rounded(x * (1 / _LN2))
    return _series(_EXP, fma(twos, -_LN2, x)) * two_to(twos)


@inlined
def log(x: Lanes) -> Lanes:
    twos = exponent(x * math.sqrt(2))
    rest = x * two_to(-twos)
    ratio = (rest - 1) / (rest + 1)
    return fma(twos, _LN2, ratio * _series(_ATANH, ratio * ratio))


@inlined
def half_phasor(turns: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and sine of half the angle, or the negatives of both."""
    x = turns - rounded(turns)
    square, cos, sin = x * x, lanes(_COS[0]), lanes(_SIN[0])
    for n in range(1, len(_COS)):
        cos, sin = fma(cos, square, _COS[n]), fma(sin, square, _SIN[n])
    return cos, sin * x


@inlined
def one_half_phasor(turns: float) -> tuple[float, float]:
    """The same, of one number."""
    x = turns - nearest(turns)
    square, cos, sin = x * x, _COS[0], _SIN[0]
    for n in range(1, len(_COS)):
        cos, sin = multiply_add(cos, square, _COS[n]), multiply_add(sin, square, _SIN[n])
    return cos, sin * x


@inlined
def phasor(turns: Lanes) -> Lanes:
    """exp(2 pi j turns)."""
    cos, sin = half_phasor(turns)
    return joined(fma(cos, cos, -(sin * sin)), (sin + sin) * cos)
