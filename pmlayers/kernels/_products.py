"""The product of a vector and a small matrix, which is most of the arithmetic of the exact law."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def add_product(typing_context: Any, out: Any, weights: Any, matrix: Any) -> Any:
    """out += weights @ matrix, for contiguous floats and a matrix that is a field of a record.

    The running sums stay in vector registers. As a Numba loop this ran three times slower, and
    BLAS spends longer than that on the call.
    """
    rows, columns = matrix.shape
    row_type = ir.VectorType(ir.DoubleType(), columns)
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), columns), None)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, weights, matrix = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args, arguments, strict=True)
        )

        def as_row(data: Any, offset: int) -> Any:
            return builder.bitcast(cgutils.gep(builder, data, offset), row_type.as_pointer())

        # Two sums take turns, so that an addition need not wait for the one before.
        total, other = builder.load(as_row(out, 0), align=8), row_type(None)
        for row in range(rows):
            weight = builder.load(cgutils.gep(builder, weights, row))
            spread = builder.insert_element(row_type(ir.Undefined), weight, ir.IntType(32)(0))
            spread = builder.shuffle_vector(spread, spread, first_lane)
            entries = builder.load(as_row(matrix, row * columns), align=8)
            total, other = other, builder.fadd(total, builder.fmul(spread, entries))
        builder.store(builder.fadd(total, other), as_row(out, 0), align=8)
        return context.get_dummy_value()

    return types.void(out, weights, matrix), emit
