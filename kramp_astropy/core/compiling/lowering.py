"""The machine code of `.lanes`, as LLVM's vector type, which suits any processor."""

import inspect
import itertools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

from . import lanes
from .lanes import multiply_add

_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), lanes.WIDTH), ir.IntType(32)


class _LanesType(types.Type):
    """numba's type of eight floats."""


_LANES = _LanesType("lanes")


@extending.register_model(_LanesType)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _shuffle(builder: Any, a: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, a, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
    return _shuffle(builder, first, [0] * lanes.WIDTH)


def _define(function: Any, result: Any, build: Callable[..., Any]) -> None:
    """Give a function of lanes its code. A number among its arguments stands for eight."""
    signature = inspect.signature(function)
    choices = list(itertools.product((_LanesType, types.Number), repeat=len(signature.parameters)))
    if function is not lanes.same:
        choices.pop()  # The one of numbers alone.

    def typer(*kinds: Any) -> Any:
        return result if any(all(map(isinstance, kinds, choice)) for choice in choices) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

    typer.__signature__ = signature  # type: ignore[attr-defined]
    extending.type_callable(function)(lambda _: typer)
    for choice in choices:
        extending.lower_builtin(function, *choice)(generate)


def _intrinsic(name: str) -> Callable[..., Any]:
    def build(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        full_name = f"llvm.{name}.{'v8f64' if kind == _VECTOR else 'f64'}"
        declared = ir.FunctionType(kind, [kind] * len(values))
        known = builder.module.globals.get(full_name)
        return builder.call(known or ir.Function(builder.module, declared, full_name), values)

    return build


def _choose(builder: Any, a: Any, b: Any, if_above: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), if_above, otherwise)


def _exceeds(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(lanes.WIDTH))
    return builder.zext(bits, ir.IntType(64))


def _reduction(join: Callable[..., Any]) -> Callable[..., Any]:
    def build(builder: Any, a: Any) -> Any:
        for half in (4, 2, 1):
            halves = (_shuffle(builder, a, [*range(first, first + half)]) for first in (0, half))
            a = join(builder, *halves)
        return builder.extract_element(a, _INDEX(0))

    return build


for _function, _build in {
    operator.add: ir.IRBuilder.fadd,
    operator.sub: ir.IRBuilder.fsub,
    operator.mul: ir.IRBuilder.fmul,
    operator.truediv: ir.IRBuilder.fdiv,
    operator.neg: ir.IRBuilder.fneg,
    lanes.same: lambda _, a: a,
    multiply_add: _intrinsic("fmuladd"),
    lanes.sqrt: _intrinsic("sqrt"),
    lanes.floor: _intrinsic("floor"),
    lanes.choose: _choose,
}.items():
    _define(_function, _LANES, _build)
_define(lanes.exceeds, types.int64, _exceeds)
_define(lanes.total, types.float64, _reduction(ir.IRBuilder.fadd))
_define(
    lanes.largest, types.float64, _reduction(lambda builder, a, b: _choose(builder, a, b, a, b))
)

extending.type_callable(multiply_add)(
    lambda _: lambda a, b, c: types.float64 if {a, b, c} <= types.number_domain else None
)


@extending.lower_builtin(multiply_add, types.Number, types.Number, types.Number)
def _multiply_add(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pairs = zip(values, signature.args, strict=True)
    return _intrinsic("fmuladd")(
        builder, *(context.cast(builder, *pair, types.float64) for pair in pairs)
    )


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Return the address of a row of eight."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    rows = ir.VectorType(context.get_data_type(signature.args[0].dtype), lanes.WIDTH)
    return builder.gep(builder.bitcast(data, rows.as_pointer()), [values[1]])


extending.type_callable(lanes.get)(
    lambda _: lambda array, row: _LANES if array.layout == "C" else None
)
extending.type_callable(lanes.gather)(lambda _: lambda array, indices, shift: _LANES)
extending.type_callable(lanes.put)(
    lambda _: lambda array, row, a: types.none if array.layout == "C" else None
)


@extending.lower_builtin(lanes.gather, types.Array, _LANES, types.Integer)
def _gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    result = _VECTOR(ir.Undefined)
    for lane in map(_INDEX, range(lanes.WIDTH)):
        first = builder.fptosi(builder.extract_element(values[1], lane), ir.IntType(64))
        word = builder.load(builder.gep(builder.gep(data, [first]), [values[2]]))
        result = builder.insert_element(result, word, lane)
    return result


@extending.lower_builtin(lanes.get, types.Array, types.Integer)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    row = builder.load(_row(context, builder, signature, values), align=4)
    return row if row.type == _VECTOR else builder.fpext(row, _VECTOR)


@extending.lower_builtin(lanes.put, types.Array, types.Integer, _LANES)
def _put(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _row(context, builder, signature, values), align=8)
    return context.get_dummy_value()
