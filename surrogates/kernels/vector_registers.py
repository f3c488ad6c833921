"""A value for each of some rows, which compiled code keeps in vector registers.

Numba vectorizes loops over arrays, and these store every partial result. Its cache does not see changes to this file.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import codegen
from numba.extending import intrinsic, models, register_model

# Four registers' worth. It must be a power of two, or LLVM takes the vectors apart.
LANES = 32 if "+avx512f" in codegen.get_host_cpu_features() else 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(numba.types.Type):
    pass


_LANES = _Lanes("Lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = builder.gep(first, [builder.mul(arguments[1], arguments[1].type(LANES))])
    return builder.bitcast(row, _VECTOR.as_pointer())


def _load(context: Any, table: Any, index: Any) -> Any:
    """A row of a contiguous table of LANES columns. The index is not checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(table, numba.int64), generate


def _store(context: Any, table: Any, index: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return numba.void(table, numba.int64, _LANES), generate


def _repeated(context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(numba.float64), generate


def _add(context: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=["contract"])

    return _LANES(_LANES, _LANES), generate


def _multiply(context: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments, flags=["contract"])

    return _LANES(_LANES, _LANES), generate


# Numba passes each its `context`, which a type checker cannot know.
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
repeated: Any = intrinsic(_repeated)
add: Any = intrinsic(_add)
multiply: Any = intrinsic(_multiply)
