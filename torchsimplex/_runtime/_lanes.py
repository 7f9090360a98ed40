"""One vector instruction for kernels. numba finds none for a short row that may overlap another."""

from typing import Any

import numpy as np

LANES = 8  # float32 values in a 256-bit register.


def add_lanes(total: np.ndarray, row: Any, weight: Any, x: np.ndarray, source: Any) -> None:
    """For contiguous ``[N, LANES]`` arrays of the weight's dtype, and unsigned indices."""
    total[row] += weight * x[source]


def teach_numba() -> None:
    from llvmlite import ir
    from numba import types
    from numba.extending import lower_builtin, type_callable

    type_callable(add_lanes)(lambda _: lambda total, row, weight, x, source: types.void)

    @lower_builtin(add_lanes, types.Array, types.Integer, types.Float, types.Array, types.Integer)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, row, weight, x, source = arguments
        vector = ir.VectorType(weight.type, LANES)

        def address(array: Any, index: Any) -> Any:
            data = context.make_array(signature.args[0])(context, builder, array).data
            offset = builder.zext(index, ir.IntType(64))
            return builder.gep(builder.bitcast(data, vector.as_pointer()), [offset])

        weights, target = ir.Constant(vector, None), address(total, row)
        for lane in range(LANES):
            weights = builder.insert_element(weights, weight, ir.IntType(32)(lane))
        product = builder.fmul(weights, builder.load(address(x, source), align=4))
        builder.store(builder.fadd(builder.load(target, align=4), product), target, align=4)
        return context.get_dummy_value()
