"""Arithmetic on single numbers, for plain loops that the compiler widens as far as it can."""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic


def _instruction(name: str, count: int) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        function = builder.module.declare_intrinsic(
            name, [kind], ir.FunctionType(kind, [kind] * count)
        )
        return builder.call(function, values)

    return types.float64(*[types.float64] * count), lower


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded as `lanes.fma` rounds it."""
    return _instruction("llvm.fmuladd", 3)


def _nearest(_: Any, a: Any) -> Any:
    """Whole number."""
    return _instruction("llvm.rint", 1)


multiply_add, nearest = intrinsic(_multiply_add), intrinsic(_nearest)
