"""How these kernels are compiled, and how they reach the user's problem.

They allocate nothing, and so run without reference counts. They call the problem by address, so
one compilation serves every economy with the same number of choices.
"""

from typing import Any

import numba
from numba.extending import intrinsic

from ....numerics.jit import Function, kernel


def entry(function: Function) -> Function:
    return kernel(function, _nrt=False, fastmath={"contract"})


def inlined(function: Function) -> Function:
    """A part of a kernel. Merging it spares the passing of arrays."""
    merged = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return kernel(function, cache=False, _nrt=False, fastmath={"contract"}, **merged)


def _call_signature(context: Any, address: Any, point: Any, values: Any) -> Any:
    """Call void f(double *values, const double *point, void *data), at address (f, data)."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        ir = numba.core.cgutils.ir
        entry, data = (builder.extract_value(arguments[0], i) for i in (0, 1))
        given = [
            target.make_array(signature.args[i])(target, builder, arguments[i]).data for i in (2, 1)
        ]
        given.append(builder.inttoptr(data, numba.core.cgutils.voidptr_t))
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in given])
        builder.call(builder.inttoptr(entry, kind.as_pointer()), given)
        return target.get_dummy_value()

    return numba.void(address, point, values), generate


call = intrinsic(_call_signature)
