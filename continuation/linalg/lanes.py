"""Arithmetic on eight numbers at once, for kernels that treat eight small problems side by side.

The compiler does not vectorise loops this short by itself. On a processor with narrower vectors,
or none, it splits each operation.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def _places(context: Any, builder: Any, signature: Any, arguments: Any, stride: int) -> list[Any]:
    """Pointers to the vectors that begin so many strides into the first argument, if contiguous."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    starts = (builder.mul(index, index.type(stride)) for index in arguments[1:])
    return [builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer()) for at in starts]


@intrinsic  # type: ignore[untyped-decorator]
def subtract_product(typing: Any, work: Any, target: Any, left: Any, right: Any) -> Any:
    """work[target] -= work[left] * work[right], for rows of eight."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        places = _places(context, builder, signature, arguments, LANES)
        old, a, b = (builder.load(place, align=8) for place in places)
        product = builder.fmul(a, b, flags=("contract",))
        builder.store(builder.fsub(old, product, flags=("contract",)), places[0], align=8)

    return types.void(work, types.intp, types.intp, types.intp), emit


@intrinsic  # type: ignore[untyped-decorator]
def multiply(typing: Any, work: Any, target: Any, factor: Any) -> Any:
    """work[target] *= work[factor], for rows of eight."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        places = _places(context, builder, signature, arguments, LANES)
        builder.store(builder.fmul(*(builder.load(p, align=8) for p in places)), places[0], align=8)

    return types.void(work, types.intp, types.intp), emit


@intrinsic  # type: ignore[untyped-decorator]
def add_multiple(typing: Any, work: Any, target: Any, source: Any, factor: Any) -> Any:
    """work.flat[target : target + 8] += factor * work.flat[source : source + 8]"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        places = _places(context, builder, signature, arguments[:3], 1)
        old, added = (builder.load(place, align=8) for place in places)
        factors = _VECTOR(ir.Undefined)
        for lane in range(LANES):
            factors = builder.insert_element(factors, arguments[3], ir.IntType(32)(lane))
        product = builder.fmul(added, factors, flags=("contract",))
        builder.store(builder.fadd(old, product, flags=("contract",)), places[0], align=8)

    return types.void(work, types.intp, types.intp, types.float64), emit
