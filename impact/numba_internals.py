"""All that we rely on beyond numba's public interface. test_numba_internals.py tests each part."""

from collections.abc import Callable
from typing import Any

# Kernels allocate nothing, so reference counting (_nrt) would only cost time.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def make_callable(function: Callable[..., Any], is_inlined: bool) -> None:
    """From compiled code. It relies on the options being passed on to the compiler."""
    from numba.extending import register_jitable

    register_jitable(forceinline=is_inlined, **_OPTIONS)(function)


def name_cache(function: Callable[..., Any], digest: str) -> None:
    """numba names cache files after the function, and checks only the function's own file."""
    function.__qualname__ = f"{function.__name__}_{digest}"


def dispatcher_of(function: Callable[..., Any]) -> tuple[Any, bool]:
    """Also whether it has a cache. With no writable folder, numba raises a RuntimeError."""
    from numba import njit

    try:
        return njit(nogil=True, cache=True, forceinline=True, **_OPTIONS)(function), True
    except RuntimeError:
        return njit(nogil=True, forceinline=True, **_OPTIONS)(function), False


def on_cache_miss(dispatcher: Any, notify: Callable[[], object]) -> Any:
    """A context. numba's event fires only when it does compile, and names the dispatcher."""
    from numba.core import event

    def on_start(_: object, started: Any) -> None:
        if started.data["dispatcher"] is dispatcher:
            notify()

    methods = {"on_start": on_start, "on_end": lambda *_: None}
    return event.install_listener("numba:compile", type("Announcer", (event.Listener,), methods)())


def make_references(function: Callable[..., Any]) -> None:
    """Compile calls of `function` to a pointer to their named tuple, in the caller's own frame.

    It relies on a tuple being a structure of its fields, and on nothing counting references.
    """
    from numba import extending, types
    from numba.core import cgutils
    from numba.core.typing.templates import AttributeTemplate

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
