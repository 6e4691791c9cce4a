"""A vector step for the knapsack table, whose rows are too short for Numba to vectorise."""

from typing import Any

from ....models.common.import_paths import importing_numba
from ...core.jit import Array, inlined

with importing_numba():
    from llvmlite import ir
    from numba import types
    from numba.extending import intrinsic

# A cache line. LLVM splits the vector up on processors with narrower registers.
SIMD_WIDTH = 8


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    address, to, kept, moved, gain = arguments
    data = builder.inttoptr(address, ir.DoubleType().as_pointer())
    vector = ir.VectorType(ir.DoubleType(), SIMD_WIDTH)

    def at(index: Any) -> Any:
        return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

    gains = ir.Constant(vector, ir.Undefined)
    for lane in range(SIMD_WIDTH):
        gains = builder.insert_element(gains, gain, ir.IntType(32)(lane))
    old = builder.load(at(kept), align=8)
    new = builder.fadd(builder.load(at(moved), align=8), gains)
    builder.store(builder.select(builder.fcmp_ordered(">", new, old), new, old), at(to), align=8)


def _typed(typing: Any, address: Any, to: Any, kept: Any, moved: Any, gain: Any) -> Any:
    index = types.int64
    return types.void(types.uintp, index, index, index, types.float64), _generate


_keep_better_at: Any = intrinsic(_typed)


@inlined
def keep_better(cells: Array, to: int, kept: int, moved: int, gain: float) -> None:
    """`cells[to + k] = max(cells[kept + k], cells[moved + k] + gain)` for k below `SIMD_WIDTH`.

    `cells` must be a contiguous array of float64.
    """
    _keep_better_at(cells.ctypes.data, to, kept, moved, gain)
