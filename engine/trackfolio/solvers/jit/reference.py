"""Hands kernels a record of arrays as one pointer.

numba passes a NamedTuple as all its fields, seven numbers for each array. A kernel's workspace
then makes some 800 arguments of every call, which are slow to compile and to copy. This applies to
each NamedTuple of this package that holds arrays and comes from Python. A kernel reads its fields
by name, and cannot unpack or index it.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.core.typing.typeof import Purpose, typeof_impl
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox


class Reference(types.Type):
    """The numba type of a pointer to a record."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"&{record}")

    @property
    def key(self) -> Any:
        return self.record

    @property
    def mangling_args(self) -> Any:
        return "Reference", (self.record,)


def install() -> None:
    """Make numba give our records that type."""
    typeof_tuple = typeof_impl.dispatch(tuple)

    def typeof(value: Any, context: Any) -> Any:
        found = typeof_tuple(value, context)
        ours = type(value).__module__.startswith("trackfolio.")
        if found and ours and context.purpose == Purpose.argument and _holds_arrays(value):
            return Reference(found)
        return found

    typeof_impl.register(tuple, typeof)


def _holds_arrays(value: Any) -> bool:
    if isinstance(value, tuple):
        return any(map(_holds_arrays, value))
    return isinstance(value, np.ndarray)


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        record = manager.lookup(reference.record).get_value_type()
        super().__init__(manager, reference, record.as_pointer())


@unbox(Reference)
def _copy_to_stack(reference: Reference, value: Any, call: Any) -> Any:
    """The record lives in the frame of the call from Python, and so outlives the kernel."""
    record = call.unbox(reference.record, value)
    pointer = cgutils.alloca_once_value(call.builder, record.value)

    def release() -> None:
        if record.cleanup:
            record.cleanup()
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, reference.record, record.value)

    return NativeValue(pointer, is_error=record.is_error, cleanup=release)


@infer_getattr
class _FieldType(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        return dict(zip(reference.record.fields, reference.record, strict=True)).get(name)


@lower_getattr_generic(Reference)
def _load_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    place = reference.record.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, place))
    # A tuple never changes. Told so, LLVM moves the load out of loops that write to arrays.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return impl_ret_borrowed(context, builder, reference.record[place], field)
