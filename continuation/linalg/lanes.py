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


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Pointers to the rows that the arguments name, in a contiguous array of shape (rows, 8)."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    starts = (builder.mul(row, row.type(LANES)) for row in arguments[1:])
    return [builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer()) for at in starts]


@intrinsic  # type: ignore[untyped-decorator]
def subtract_product(typing: Any, work: Any, target: Any, left: Any, right: Any) -> Any:
    """work[target] -= work[left] * work[right]"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        places = _operands(context, builder, signature, arguments)
        old, a, b = (builder.load(place, align=8) for place in places)
        product = builder.fmul(a, b, flags=("contract",))
        builder.store(builder.fsub(old, product, flags=("contract",)), places[0], align=8)

    return types.void(work, types.intp, types.intp, types.intp), emit


@intrinsic  # type: ignore[untyped-decorator]
def multiply(typing: Any, work: Any, target: Any, factor: Any) -> Any:
    """work[target] *= work[factor]"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        places = _operands(context, builder, signature, arguments)
        builder.store(builder.fmul(*(builder.load(p, align=8) for p in places)), places[0], align=8)

    return types.void(work, types.intp, types.intp), emit
