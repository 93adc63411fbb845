"""Memory, as kernels see it: entries that are lanes or plain numbers.

A view is a bare pointer: `view[n]` reads or writes entry n, `view + n` starts n entries on. Nothing
checks its bounds or keeps its array alive, so a view must not outlast the last use of its
array.
"""

import operator
from collections.abc import Callable
from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from emulator.compiled.lanes import COMPLEX, PAIR, REAL

View = Any


class _ViewType(types.Type):
    def __init__(self, entry: Any) -> None:
        self.entry = entry
        super().__init__(f"view of {entry}")


@register_model(_ViewType)
def _view_model(manager: Any, kind: Any) -> Any:
    pointer = manager.lookup(kind.entry).get_value_type().as_pointer()
    return models.PrimitiveModel(manager, kind, pointer)


def _viewer(entry: Any) -> Callable[[Any], View]:
    """A function that views a contiguous array of doubles, or another view, as such entries."""

    def view(_: Any, source: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            start = values[0]
            if isinstance(source, types.Array):
                start = context.make_array(source)(context, builder, start).data
            return builder.bitcast(start, context.get_value_type(signature.return_type))

        fits = isinstance(source, _ViewType) or source.layout == "C"
        return (_ViewType(entry)(source), lower) if fits else None

    return intrinsic(view)  # type: ignore[no-any-return]


as_numbers, as_complex_numbers = _viewer(types.float64), _viewer(types.complex128)
as_lanes = _viewer(REAL)
as_complex_lanes = _viewer(COMPLEX)  # each is four real parts, then four imaginary ones


@intrinsic(prefer_literal=True)
def scratch(_: Any, count: Any) -> Any:
    """A view of a constant number of complex lanes on the stack, or in registers if they fit."""

    def lower(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, PAIR, size=count.literal_value)

    return (_ViewType(COMPLEX)(count), lower) if isinstance(count, types.IntegerLiteral) else None


def _on_views(
    function: Any, result: Callable[..., Any], emit: Callable[..., Any], *more: Any
) -> None:
    def check(view: Any, *rest: Any) -> Any:
        return result(view) if isinstance(view, _ViewType) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entry = builder.gep(values[0], [values[1]], inbounds=True)
        if not more:
            return emit(builder, entry)
        value = context.cast(builder, values[2], signature.args[2], signature.args[0].entry)
        builder.store(value, entry, align=8)
        return context.get_dummy_value()

    typer = (lambda v, n, x: check(v)) if more else (lambda v, n: check(v))
    type_callable(function)(lambda _: typer)
    lower_builtin(function, _ViewType, types.Integer, *more)(lower)


_on_views(operator.add, lambda view: view, lambda builder, entry: entry)
_on_views(
    operator.getitem, lambda view: view.entry, lambda builder, entry: builder.load(entry, align=8)
)
_on_views(operator.setitem, lambda view: types.none, lambda *_: None, types.Any)
