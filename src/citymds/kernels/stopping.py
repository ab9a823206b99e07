"""The flag through which another thread ends a kernel early."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def is_set(typing: Any, stop: Any) -> Any:
    """Whether stop[0] (uint8) is set. A plain read would be hoisted out of the loop that polls it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(stop)(context, builder, values[0])
        byte = builder.load_atomic(array.data, "monotonic", 1, typ=context.get_value_type(types.uint8))
        return builder.icmp_unsigned("!=", byte, byte.type(0))

    return types.boolean(stop), emit
