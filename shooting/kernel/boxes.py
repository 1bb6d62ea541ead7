"""A named tuple of many arrays, passed as one pointer. Its fields read the same.

Numba passes each array as seven numbers, and counts a reference to each at every assignment. For
tuples of twenty arrays, that is most of what it would compile.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
)

_METHODS: dict[str, Any] = {}


class Box(types.Type):
    def __init__(self, content: Any) -> None:
        self.content = content
        super().__init__(f"Box({content.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.content

    def field(self, name: str) -> Any:
        """A tuple inside is a box too, which shares this one's memory."""
        kind = self.content[self.content.fields.index(name)]
        return Box(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(Box)
class _Model(models.StructModel):
    def __init__(self, manager: Any, box: Box) -> None:
        members = [("owner", types.MemInfoPointer(types.voidptr)), ("address", types.voidptr)]
        super().__init__(manager, box, members)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Box

    def generic_resolve(self, box: Box, name: str) -> Any:
        if name in _METHODS:
            return types.BoundFunction(_METHODS[name], box)
        return box.field(name) if name in box.content.fields else None


def as_method(name: str, function: Any) -> None:
    """Let `box.name(…)` call a compiled function, with the box first."""
    kind = types.Dispatcher(function)

    class Template(AbstractTemplate):
        key = f"Box.{name}"

        def generic(self, arguments: Any, keywords: Any) -> Any:
            plain = (self.this, *map(types.unliteral, arguments))
            return kind.get_call_type(self.context, plain, {}).as_method()

    @lower_builtin(Template.key, Box, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compiled = function.overloads[signature.args]
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, signature, values)

    _METHODS[name] = Template


def _pointer(context: Any, builder: Any, box: Box, address: Any) -> Any:
    return builder.bitcast(address, context.get_value_type(box.content).as_pointer())


@lower_getattr_generic(Box)
def _field(context: Any, builder: Any, box: Box, value: Any, name: str) -> Any:
    own, kind = context.make_helper(builder, box, value), box.field(name)
    content = _pointer(context, builder, box, own.address)
    place = cgutils.gep_inbounds(builder, content, 0, box.content.fields.index(name))
    if not isinstance(kind, Box):
        return impl_ret_borrowed(context, builder, kind, builder.load(place))
    own.address = builder.bitcast(place, cgutils.voidptr_t)
    return impl_ret_borrowed(context, builder, kind, own._getvalue())


def _destructor(context: Any, module: Any, box: Box) -> Any:
    arguments = [cgutils.voidptr_t, cgutils.intp_t, cgutils.voidptr_t]
    kind = ir.FunctionType(ir.VoidType(), arguments)
    function = cgutils.get_or_insert_function(module, kind, f"hamshoot.release.{box.content}")
    if function.is_declaration:
        function.linkage, builder = "linkonce_odr", ir.IRBuilder(function.append_basic_block())
        content = builder.load(_pointer(context, builder, box, function.args[0]))
        context.nrt.decref(builder, box.content, content)
        builder.ret_void()
    return function


@intrinsic
def boxed(_: Any, content: Any) -> Any:
    box = Box(content)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        size = context.get_constant(
            types.uintp, context.get_abi_sizeof(context.get_value_type(content))
        )
        own = context.make_helper(builder, box)
        own.owner = context.nrt.meminfo_alloc_dtor(
            builder, size, _destructor(context, builder.module, box)
        )
        own.address = context.nrt.meminfo_data(builder, own.owner)
        context.nrt.incref(builder, content, values[0])
        builder.store(values[0], _pointer(context, builder, box, own.address))
        return own._getvalue()

    return box(content), generate


@intrinsic
def opened(_: Any, box: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = context.make_helper(builder, box, values[0]).address
        return impl_ret_borrowed(
            context, builder, box.content, builder.load(_pointer(context, builder, box, address))
        )

    return box.content(box), generate
