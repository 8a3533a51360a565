"""The LLVM instructions behind each function marked `@primitive`."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from duckcop.compiler.annotations import annotations_of
from duckcop.runtime import machine, primitives
from duckcop.runtime.types import Array

INTRINSICS: dict[Callable[..., Any], Any] = {}

_WORD, _INT, _DOUBLE, _POINTER = ir.IntType(64), ir.IntType(32), ir.DoubleType(), cgutils.voidptr_t
_int, _float = types.int64, types.float64
_words, _counters = types.Array(types.int64, 1, "C"), types.Array(types.int32, 1, "C")


def _define(primitive: Callable[..., Any], sig: Any, emit: Callable[..., Any]) -> None:
    """`emit(context, builder, *operands)` gives the result."""

    def lower(context: Any, builder: Any, resolved: Any, args: Any) -> Any:
        result = emit(context, builder, *args)
        return context.get_dummy_value() if resolved.return_type == types.none else result

    typers = (
        lambda typing: (sig, lower),
        lambda typing, a: (sig, lower),
        lambda typing, a, b: (sig, lower),
        lambda typing, a, b, c: (sig, lower),
        lambda typing, a, b, c, d: (sig, lower),
    )
    INTRINSICS[primitive] = intrinsic(typers[len(sig.args)])


def _call_c(builder: Any, name: str, result: Any, *args: Any) -> Any:
    function_type = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), args)


def _view(context: Any, builder: Any, element: Any, address: Any, count: Any) -> Any:
    """An array over memory that it does not own."""
    array = context.make_array(types.Array(element, 1, "C"))(context, builder)
    size = _WORD(element.bitwidth // 8)
    data = builder.inttoptr(address, array.data.type)
    populate_array(array, data=data, shape=[count], strides=[size], itemsize=size, meminfo=None)
    return array._getvalue()


def _define_view(primitive: Callable[..., Any], element: Any) -> None:
    sig = types.Array(element, 1, "C")(_int, _int)
    _define(primitive, sig, lambda c, b, address, count: _view(c, b, element, address, count))


def _word_pointer(context: Any, builder: Any, words: Any, index: Any) -> Any:
    return builder.gep(context.make_array(_words)(context, builder, words).data, [index])


def _store_if_zero(context: Any, builder: Any, words: Any, index: Any, value: Any) -> Any:
    outcome = builder.cmpxchg(_word_pointer(context, builder, words, index), _WORD(0), value, "seq_cst")
    return builder.extract_value(outcome, 1)


def _increment_lanes(context: Any, builder: Any, counters: Any, start: Any, count: Any) -> None:
    vector = ir.VectorType(_INT, primitives.LANES)
    first = builder.gep(context.make_array(_counters)(context, builder, counters).data, [start])
    lanes = builder.bitcast(first, vector.as_pointer())
    limit = builder.insert_element(vector(None), builder.trunc(count, _INT), _INT(0))
    limits = builder.shuffle_vector(limit, vector(None), vector([0] * primitives.LANES))
    ones = builder.zext(builder.icmp_signed("<", vector(list(range(primitives.LANES))), limits), vector)
    builder.store(builder.add(builder.load(lanes, align=4), ones), lanes, align=4)


def _state(module: ir.Module) -> ir.GlobalVariable:
    if "file_state" not in module.globals:
        state = ir.GlobalVariable(module, ir.ArrayType(_WORD, machine.STATE_WORDS), "file_state")
        state.initializer, state.linkage = state.value_type(None), "linkonce_odr"
    return module.globals["file_state"]


def _call_address(context: Any, builder: Any, function: Any, *args: Any) -> Any:
    function_type = ir.FunctionType(_WORD, [_WORD] * len(args))
    return builder.call(builder.inttoptr(function, function_type.as_pointer()), args)


def _start_thread(context: Any, builder: Any, handle: Any, function: Any, argument: Any) -> Any:
    pointers = (builder.inttoptr(word, _POINTER) for word in (function, argument))
    place = _word_pointer(context, builder, handle, _WORD(0))
    return cgutils.is_null(builder, _call_c(builder, "start_thread", _INT, place, *pointers))


def _define_c_function(primitive: Callable[..., Any]) -> None:
    *parameters, _ = (found.note(Array) for found in annotations_of(primitive).values())
    # Read-only, so that a constant table fits too.
    given = [types.Array(getattr(types, a.dtype), 1, "C", readonly=True) if a else _int for a in parameters]

    def emit(context: Any, builder: Any, *args: Any) -> Any:
        words = [
            arg
            if kind == _int
            else builder.ptrtoint(context.make_array(kind)(context, builder, arg).data, _WORD)
            for kind, arg in zip(given, args, strict=True)
        ]
        return _call_c(builder, primitive.__name__, _WORD, *words)

    _define(primitive, _int(*given), emit)


_define(
    primitives.fma,
    _float(_float, _float, _float),
    lambda c, b, *operands: _call_c(b, "llvm.fma.f64", _DOUBLE, *operands),
)
_define(primitives.float_bits, _int(_float), lambda c, b, x: b.bitcast(x, _WORD))
_define(primitives.bits_float, _float(_int), lambda c, b, bits: b.bitcast(bits, _DOUBLE))
_define(primitives.shift_right, _int(_int, _int), lambda c, b, bits, count: b.lshr(bits, count))
_define(primitives.count_ones, _int(_int), lambda c, b, bits: b.ctpop(bits))
_define(primitives.increment_lanes, types.none(_counters, _int, _int), _increment_lanes)
_define(primitives.where, _float(types.boolean, _float, _float), lambda c, b, *operands: b.select(*operands))

_define_view(machine.doubles_at, types.float64)
_define_view(machine.words_at, types.int64)
_define_view(machine.int32s_at, types.int32)
_define_view(machine.bytes_at, types.uint8)
_define(
    machine.atomic_add,
    _int(_words, _int, _int),
    lambda c, b, words, index, amount: b.atomic_rmw(
        "add", _word_pointer(c, b, words, index), amount, "seq_cst"
    ),
)
_define(
    machine.atomic_load,
    _int(_words, _int),
    lambda c, b, words, index: b.load_atomic(_word_pointer(c, b, words, index), "acquire", 8, typ=_WORD),
)
_define(machine.store_if_zero, types.boolean(_words, _int, _int), _store_if_zero)
_define(
    machine.malloc, _int(_int), lambda c, b, size: b.ptrtoint(_call_c(b, "malloc", _POINTER, size), _WORD)
)
_define(
    machine.free,
    types.none(_int),
    lambda c, b, address: _call_c(b, "free", ir.VoidType(), b.inttoptr(address, _POINTER)),
)
_define(
    machine.file_state,
    _words(),
    lambda c, b: _view(c, b, _int, b.ptrtoint(_state(b.module), _WORD), _WORD(machine.STATE_WORDS)),
)
_define(machine.call_c, _int(_int, _int, _int, _int), _call_address)
_define(machine.start_thread, types.boolean(_words, _int, _int), _start_thread)
for _primitive in machine.C_LIBRARY:
    _define_c_function(_primitive)


@intrinsic
def _address_of(typing: Any, array: Any) -> Any:
    array = array.type if isinstance(array, types.Optional) else array

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.ptrtoint(context.make_array(array)(context, builder, args[0]).data, _WORD)

    return _int(array), lower


@intrinsic(prefer_literal=True)
def _stack_words(typing: Any, count: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        words = cgutils.alloca_once(builder, _WORD, size=count.literal_value)
        cgutils.memset(builder, words, _WORD(8 * count.literal_value), 0)
        return _view(context, builder, _int, builder.ptrtoint(words, _WORD), _WORD(count.literal_value))

    return (_words(count), lower) if isinstance(count, types.IntegerLiteral) else None


def _c_function(context: Any, module: ir.Module, words: int, emit: Callable[..., Any]) -> ir.Function:
    """A C function of so many words that runs `emit(builder, *words)`, and returns 1 if that failed."""
    convention, parameters = context.call_conv, [_int] * words
    name = module.get_unique_name("entry")
    # The body has Numba's convention, so that a failure in its callee has a status to return.
    body = ir.Function(module, convention.get_function_type(types.none, parameters), f"{name}.body")
    builder = ir.IRBuilder(body.append_basic_block())
    emit(builder, *convention.get_arguments(body))
    convention.return_native_none(builder)

    entry = ir.Function(module, ir.FunctionType(_WORD, [_WORD] * words), name)
    builder = ir.IRBuilder(entry.append_basic_block())
    status, _ = convention.call_function(builder, body, types.none, parameters, entry.args)
    builder.ret(builder.zext(status.is_error, _WORD))
    body.linkage = entry.linkage = "internal"
    return entry


def _call(context: Any, builder: Any, function: Any, given: list[Any], values: list[Any]) -> None:
    called = context.typing_context.resolve_function_type(function, tuple(given), {})
    operands = zip(values, given, called.args, strict=True)
    context.get_function(function, called)(builder, [context.cast(builder, *operand) for operand in operands])


def _lent(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The value with arrays that own nothing, so that no thread counts references to another's block."""
    if isinstance(kind, types.BaseTuple):
        for i, part in enumerate(kind):
            item = _lent(context, builder, part, builder.extract_value(value, i))
            value = builder.insert_value(value, item, i)
    elif context.data_model_manager[kind].contains_nrt_meminfo():
        fields = context.make_helper(builder, kind, value)
        if isinstance(kind, types.Optional):
            fields.data = _lent(context, builder, kind.type, fields.data)
        else:
            fields.meminfo = fields.meminfo.type(None)
        value = fields._getvalue()
    return value


@intrinsic
def _hand_over(typing: Any, runner: Any, task: Any, count: Any, packed: Any) -> Any:
    task_types = [packed.types[0], _int, *packed.types[1:]]
    typing.resolve_function_type(task, tuple(task_types), {})  # so that a mismatch is a typing error

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def run_task(inner: Any, address: Any, index: Any) -> None:
            loaded = inner.load(inner.inttoptr(address, context.get_value_type(packed).as_pointer()))
            first, *rest = cgutils.unpack_tuple(inner, loaded, len(packed))
            _call(context, inner, task, task_types, [first, index, *rest])

        pointers = (
            _c_function(context, builder.module, 2, run_task),
            cgutils.alloca_once_value(builder, _lent(context, builder, packed, args[3])),
        )
        values = [builder.extract_value(args[3], 0), *(builder.ptrtoint(p, _WORD) for p in pointers), args[2]]
        _call(context, builder, runner, [task_types[0], _int, _int, _int], values)
        return context.get_dummy_value()

    return types.none(runner, task, _int, packed), lower


@intrinsic
def _address_of_c_function(typing: Any, kernel: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        entry = _c_function(
            context, builder.module, 1, lambda b, word: _call(context, b, kernel, [_int], [word])
        )
        return builder.ptrtoint(entry, _WORD)

    return _int(kernel), lower


INTRINSICS[machine.address_of] = _address_of
INTRINSICS[machine.stack_words] = _stack_words
INTRINSICS[machine.hand_over] = _hand_over
INTRINSICS[machine.c_function] = _address_of_c_function
