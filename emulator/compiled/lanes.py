"""Four numbers that kernels treat as one: the processor's vector instructions, spelled out.

The compiler vectorises a sum only if it may reorder it, and then results differ between builds.
With lanes the order is in the source. They take + - * / with each other and with plain numbers, and
exist only inside kernels. Where vectors are narrower, LLVM splits them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 4

Lanes = Any  # real or complex

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_WHOLE = ir.VectorType(ir.IntType(64), WIDTH)
PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_Parts = tuple[Any, Any]  # real and imaginary vectors; the second is None for real lanes


class _LanesType(types.Type):
    pass


REAL, COMPLEX = _LanesType("real lanes"), _LanesType("complex lanes")


@register_model(_LanesType)
def _lanes_model(manager: Any, kind: Any) -> Any:
    return models.PrimitiveModel(manager, kind, PAIR if kind == COMPLEX else _VECTOR)


def _is_complex(kind: Any) -> bool:
    return bool(kind == COMPLEX or isinstance(kind, types.Complex))


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> _Parts:
    def in_all_lanes(number: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    if kind == REAL:
        return value, None
    if not _is_complex(kind):
        return in_all_lanes(context.cast(builder, value, kind, types.float64)), None
    real, imag = (builder.extract_value(value, part) for part in (0, 1))
    return (real, imag) if kind == COMPLEX else (in_all_lanes(real), in_all_lanes(imag))


def _define(function: Any, count: int, emit: Callable[..., Any], gives: Any = None) -> Any:
    """Teach numba a function of `count` lanes or numbers. `emit` gets the parts of each."""

    def result(*kinds: Any) -> Any:
        numeric = all(isinstance(kind, _LanesType | types.Number | types.Boolean) for kind in kinds)
        ours = function.__module__ == __name__ or any(isinstance(k, _LanesType) for k in kinds)
        if numeric and ours:
            return gives or (COMPLEX if any(map(_is_complex, kinds)) else REAL)
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(signature.args, values, strict=True)
        found = emit(builder, *(_parts(context, builder, *one) for one in given))
        if signature.return_type == COMPLEX:
            return cgutils.pack_struct(builder, found)
        return found[0] if isinstance(found, tuple) else found

    typers = [lambda a: result(a), lambda a, b: result(a, b), lambda a, b, c: result(a, b, c)]
    typers.append(lambda a, b, c, d: result(a, b, c, d))
    type_callable(function)(lambda _: typers[count - 1])
    if function.__module__ == __name__:
        lower_builtin(function, *[types.Any] * count)(lower)
        return function
    mixed = [(_LanesType, types.Number), (types.Number, _LanesType)] * (count - 1)
    for kinds in ((_LanesType,) * count, *mixed):
        lower_builtin(function, *kinds)(lower)
    return function


def _operation(count: int, gives: Any = None) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Turns a function that emits code into the name by which kernels call that code."""

    def define(emit: Callable[..., Any]) -> Any:
        def name(*_: Any) -> None:
            raise TypeError(f"{emit.__name__} works only inside a kernel")

        name.__name__ = name.__qualname__ = emit.__name__
        return _define(name, count, emit, gives)

    return define


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, vectors)


def _sum(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    real, imag = (builder.fadd(x, y) if x and y else x or y for x, y in zip(a, b, strict=True))
    return real, imag


def _negative(builder: Any, a: _Parts) -> _Parts:
    return builder.fneg(a[0]), a[1] and builder.fneg(a[1])


def _product(builder: Any, a: _Parts, b: _Parts, plus: _Parts = (None, None)) -> _Parts:
    def add(x: Any, y: Any, total: Any) -> Any:
        if not (x and y):
            return total
        return _call(builder, "fmuladd", x, y, total) if total else builder.fmul(x, y)

    real = add(a[1] and builder.fneg(a[1]), b[1], add(a[0], b[0], plus[0]))
    return real, add(a[1], b[0], add(a[0], b[1], plus[1]))


for _operators, _emit in {
    (operator.add, operator.iadd): _sum,
    (operator.sub, operator.isub): lambda builder, a, b: _sum(builder, a, _negative(builder, b)),
    (operator.mul, operator.imul): _product,
    (operator.truediv,): lambda builder, a, b: tuple(x and builder.fdiv(x, b[0]) for x in a),
}.items():
    for _operator in _operators:
        _define(_operator, 2, _emit)
_define(operator.neg, 1, _negative)


@_operation(1)
def lanes(builder: Any, number: _Parts) -> _Parts:
    """The same number in every lane."""
    return number


@_operation(4)
def gathered(builder: Any, *numbers: _Parts) -> Any:
    """A number for each lane."""
    vector = numbers[0][0]
    for lane in range(1, WIDTH):
        number = builder.extract_element(numbers[lane][0], ir.IntType(32)(0))
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


@_operation(3)
def fma(builder: Any, a: _Parts, b: _Parts, c: _Parts) -> _Parts:
    """a * b + c, in half the instructions."""
    return _product(builder, a, b, c)


@_operation(3, REAL)
def dot_add(builder: Any, a: _Parts, b: _Parts, c: _Parts) -> _Parts:
    """Re(conj(a) * b) + c, for complex a and b."""
    return _product(
        builder, (a[1], None), (b[1], None), _product(builder, (a[0], None), (b[0], None), c)
    )


@_operation(1)
def conj(builder: Any, a: _Parts) -> _Parts:
    return a[0], builder.fneg(a[1])


@_operation(2, COMPLEX)
def joined(builder: Any, real: _Parts, imag: _Parts) -> _Parts:
    return real[0], imag[0]


@_operation(1, REAL)
def real(builder: Any, a: _Parts) -> Any:
    return a[0]


@_operation(1, REAL)
def imag(builder: Any, a: _Parts) -> Any:
    return a[1]


@_operation(1)
def sqrt(builder: Any, a: _Parts) -> Any:
    return _call(builder, "sqrt", a[0])


@_operation(1)
def rounded(builder: Any, a: _Parts) -> Any:
    return _call(builder, "rint", a[0])


@_operation(4)
def if_less(builder: Any, a: _Parts, b: _Parts, then: _Parts, otherwise: _Parts) -> Any:
    return builder.select(builder.fcmp_ordered("<", a[0], b[0]), then[0], otherwise[0])


@_operation(2)
def larger(builder: Any, a: _Parts, b: _Parts) -> Any:
    return builder.select(builder.fcmp_ordered(">", a[0], b[0]), a[0], b[0])


@_operation(2)
def smaller(builder: Any, a: _Parts, b: _Parts) -> Any:
    return builder.select(builder.fcmp_ordered("<", a[0], b[0]), a[0], b[0])


@_operation(1, types.float64)
def total(builder: Any, a: _Parts) -> Any:
    """The sum of the lanes."""
    w, x, y, z = (builder.extract_element(a[0], ir.IntType(32)(lane)) for lane in range(WIDTH))
    return builder.fadd(builder.fadd(w, y), builder.fadd(x, z))


# Added to 2^52, a small whole number stands in the lowest bits of a double.
_BIASED = _VECTOR([2.0**52 + 1023] * WIDTH)


@_operation(1)
def two_to(builder: Any, n: _Parts) -> Any:
    """2^n, for whole n from -1022 to 1023."""
    bits = builder.bitcast(builder.fadd(n[0], _BIASED), _WHOLE)
    return builder.bitcast(builder.shl(bits, _WHOLE([52] * WIDTH)), _VECTOR)


@_operation(1)
def exponent(builder: Any, a: _Parts) -> Any:
    """floor(log2(a)), for a above 0."""
    bits = builder.lshr(builder.bitcast(a[0], _WHOLE), _WHOLE([52] * WIDTH))
    bits = builder.or_(bits, builder.bitcast(_VECTOR([2.0**52] * WIDTH), _WHOLE))
    return builder.fsub(builder.bitcast(bits, _VECTOR), _BIASED)
