"""Named tuples that are passed to kernels as one pointer."""

from collections.abc import Callable
from typing import Any

from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate


def make_references(function: Callable[..., Any]) -> None:
    """Compile calls of `function` to a pointer to their named tuple, in the caller's own frame.

    It relies on a tuple being a structure of its fields, and on nothing counting references.
    """

    def describe(self: Any, pointee: Any) -> None:
        self.pointee = pointee
        types.Type.__init__(self, f"Reference({pointee})")

    def lay_out(self: Any, models: Any, kind: Any) -> None:
        pointer = models.lookup(kind.pointee).get_value_type().as_pointer()
        extending.models.PrimitiveModel.__init__(self, models, kind, pointer)

    def field_type(_: Any, kind: Any, name: str) -> Any:
        field = kind.pointee[kind.pointee.fields.index(name)]
        parts = field if isinstance(field, types.BaseNamedTuple) else ()
        return reference(field) if any(isinstance(it, types.Array) for it in parts) else field

    def field_value(_: Any, builder: Any, kind: Any, pointer: Any, name: str) -> Any:
        field = cgutils.gep_inbounds(builder, pointer, 0, kind.pointee.fields.index(name))
        return field if isinstance(field_type(None, kind, name), reference) else builder.load(field)

    def address(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    reference = type("Reference", (types.Type,), {"__init__": describe})
    model = type("ReferenceModel", (extending.models.PrimitiveModel,), {"__init__": lay_out})
    fields = type("Fields", (AttributeTemplate,), {"key": reference, "generic_resolve": field_type})
    extending.register_model(reference)(model)
    extending.infer_getattr(fields)
    extending.lower_getattr_generic(reference)(field_value)
    extending.type_callable(function)(lambda _: lambda pointee: reference(pointee))
    extending.lower_builtin(function, types.BaseNamedTuple)(address)
