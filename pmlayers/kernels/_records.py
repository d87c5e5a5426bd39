"""Records of fixed-length arrays, the form of scratch memory whose loops vectorise best.

The compiler knows the length of a record's fields and that they do not overlap.
"""

import operator
from typing import Any

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import intrinsic, overload

POINTS = 32  # Points of the complex plane that are worked on together.

# Indexed like a complex array, but with the parts apart, so that no load needs a shuffle.
# Numba reads a literal index as a field's number: write `values.real[0]`, not `values[0]`.
COMPLEX_POINTS = np.dtype([("real", "f8", POINTS), ("imag", "f8", POINTS)], align=True)

_TYPE = from_dtype(COMPLEX_POINTS)
_VECTOR_BYTES = 32
_INLINED = {"forceinline": True, "_nrt": False}


def record(**fields: Any) -> np.dtype:
    """A structured dtype with the longest fields first, padded so that they stay aligned."""
    members = sorted(fields.items(), key=lambda field: -np.dtype(field[1]).itemsize)
    spare = -np.dtype(members, align=True).itemsize % _VECTOR_BYTES
    padding = [("padding", "u1", spare)] if spare else []
    return np.dtype([*members, *padding], align=True)


@intrinsic
def view_of(typing_context: Any, array: Any, offset: Any, count: Any, dtype: Any) -> Any:
    """`count` items of this dtype, from `offset` bytes into an array.

    The view owns nothing, so a routine that counts no references may return it.
    """
    view_type = types.Array(dtype.dtype, 1, "C")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(array)(context, builder, arguments[0]).data
        view, item = (
            context.make_array(view_type)(context, builder),
            context.get_data_type(dtype.dtype),
        )
        data = cgutils.pointer_add(builder, start, arguments[1], item.as_pointer())
        size = context.get_abi_sizeof(item)
        strides = [cgutils.intp_t(size)]
        context.populate_array(
            view, data=data, shape=[arguments[2]], strides=strides, itemsize=size, meminfo=None
        )
        return view._getvalue()

    return view_type(array, types.intp, types.intp, dtype), emit


@overload(operator.getitem, jit_options=_INLINED)
def _get(values: Any, j: Any) -> Any:
    def implementation(values: Any, j: Any) -> Any:
        return complex(values.real[j], values.imag[j])

    return implementation if values == _TYPE and isinstance(j, types.Integer) else None


@overload(operator.setitem, jit_options=_INLINED)
def _set(values: Any, j: Any, z: Any) -> Any:
    def implementation(values: Any, j: Any, z: Any) -> Any:
        values.real[j], values.imag[j] = z.real, z.imag

    return implementation if values == _TYPE else None
