"""The LLVM instructions behind each function marked `@primitive`."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from duckcop.compiler.target import IS_POSIX
from duckcop.runtime import machine, primitives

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


def _counting_handler(context: Any, builder: Any) -> Any:
    module = builder.module
    if "counting_handler" not in module.globals:
        handler_type = ir.FunctionType(ir.VoidType(), [_INT, _POINTER, _POINTER])
        handler = ir.Function(module, handler_type, "counting_handler")
        handler.linkage = "linkonce_odr"
        body = ir.IRBuilder(handler.append_basic_block())
        interrupts = cgutils.gep(body, _state(module), 0, machine.STATE_INTERRUPTS)
        body.atomic_rmw("add", interrupts, _WORD(1), "seq_cst")
        previous = body.load(cgutils.gep(body, _state(module), 0, machine.STATE_PREVIOUS_HANDLER))
        body.call(body.inttoptr(previous, handler_type.as_pointer()), handler.args)
        body.ret_void()
    return builder.ptrtoint(module.globals["counting_handler"], _WORD)


def _sigaction(context: Any, builder: Any, signal: Any, new: Any, old: Any) -> None:
    if IS_POSIX:
        pointers = (builder.inttoptr(address, _POINTER) for address in (new, old))
        _call_c(builder, "sigaction", _INT, builder.trunc(signal, _INT), *pointers)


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
_define(machine.counting_handler, _int(), _counting_handler)
_define(machine.sigaction, types.none(_int, _int, _int), _sigaction)


@intrinsic
def _address_of(typing: Any, array: Any) -> Any:
    array = array.type if isinstance(array, types.Optional) else array

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.ptrtoint(context.make_array(array)(context, builder, args[0]).data, _WORD)

    return _int(array), lower


def _thread_main(context: Any, module: ir.Module, function: Any, called: Any, packed: Any) -> ir.Function:
    """`void *main(void *args)`, which calls `function(*args)` and returns NULL if that succeeds."""
    convention = context.call_conv
    name = module.get_unique_name("thread")
    # The body has Numba's convention, so that a failure in the callee has a status to return.
    body = ir.Function(module, convention.get_function_type(types.none, [types.voidptr]), f"{name}.body")
    builder = ir.IRBuilder(body.append_basic_block())
    (pointer,) = convention.get_arguments(body)
    args = builder.load(builder.bitcast(pointer, context.get_value_type(packed).as_pointer()))
    context.get_function(function, called)(builder, cgutils.unpack_tuple(builder, args, len(packed)))
    convention.return_native_none(builder)

    main = ir.Function(module, ir.FunctionType(_POINTER, [_POINTER]), name)
    builder = ir.IRBuilder(main.append_basic_block())
    status, _ = convention.call_function(builder, body, types.none, [types.voidptr], main.args)
    builder.ret(builder.select(status.is_error, main.args[0], _POINTER(None)))
    body.linkage = main.linkage = "internal"
    return main


@intrinsic
def _run_on_threads(typing: Any, extra_threads: Any, function: Any, packed: Any) -> Any:
    called = typing.resolve_function_type(function, tuple(packed), {})

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        main = _thread_main(context, builder.module, function, called, packed)
        shared = builder.bitcast(cgutils.alloca_once_value(builder, args[2]), _POINTER)
        if not IS_POSIX:
            return cgutils.is_null(builder, builder.call(main, [shared]))
        handles = cgutils.alloca_once(builder, _WORD, size=machine.MAX_THREADS)
        started = cgutils.alloca_once_value(builder, _WORD(0))
        with cgutils.for_range(builder, args[0]):
            handle = builder.gep(handles, [builder.load(started)])
            error = _call_c(builder, "start_thread", _INT, handle, main, shared)
            builder.store(
                builder.add(builder.load(started), builder.zext(cgutils.is_null(builder, error), _WORD)),
                started,
            )
        succeeded = cgutils.alloca_once_value(builder, cgutils.is_null(builder, builder.call(main, [shared])))
        outcome = cgutils.alloca_once(builder, _POINTER)
        with cgutils.for_range(builder, builder.load(started)) as loop:
            _call_c(builder, "pthread_join", _INT, builder.load(builder.gep(handles, [loop.index])), outcome)
            builder.store(
                builder.and_(builder.load(succeeded), cgutils.is_null(builder, builder.load(outcome))),
                succeeded,
            )
        return builder.load(succeeded)

    return types.boolean(_int, function, packed), lower


INTRINSICS[machine.address_of] = _address_of
INTRINSICS[machine.run_on_threads] = _run_on_threads
