"""Drives Numba from typed Python to unoptimised LLVM IR.

Numba's own dispatcher links, optimises and emits every callee again inside each caller. Here a call
to a kernel is only a declaration, so each kernel is compiled once.
"""

import contextlib
import functools
import inspect
import sys
import types as python_types
from collections.abc import Callable, Iterator
from typing import Any, get_args, get_origin

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils, compiler, cpu_options, errors, fastmathpass, imputils, types
from numba.core.codegen import CodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing import fold_arguments, signature
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin, typeof_impl

from duckcop.compiler.annotations import Annotation, annotations_of, is_record, symbol_of, unwrap
from duckcop.compiler.intrinsics import INTRINSICS
from duckcop.compiler.target import CHECKS_BOUNDS
from duckcop.runtime.language import mark_of
from duckcop.runtime.types import Array

MODULE_OF_SYMBOL: dict[str, str] = {}

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.none}
_typing, _target = cpu_target.typing_context, cpu_target.target_context
_operator_types: dict[tuple[Any, ...], Any] = {}


class FunctionIR(CodeLibrary):
    """The IR of one function and the libraries that it needs, never optimised or run on its own."""

    def __init__(self, name: str, reorders_sums: bool) -> None:
        super().__init__(_target.codegen(), name)
        self.reorders_sums = reorders_sums
        self.modules: list[llvm.ModuleRef] = []
        self.libraries: list[Any] = []

    def add_linking_library(self, library: Any) -> None:
        self.libraries.append(library)

    def add_ir_module(self, module: ir.Module) -> None:
        if self.reorders_sums:
            fastmathpass.rewrite_module(module, cpu_options.FastMathOptions({"reassoc", "contract"}))
        self.modules.append(llvm.parse_assembly(cgutils.normalize_ir_text(str(module))))

    def get_function(self, name: str) -> llvm.ValueRef:
        return next(f for m in self.modules for f in m.functions if f.name == name and not f.is_declaration)

    def finalize(self) -> None:
        raise NotImplementedError("bitcode.py links this IR with the rest of its file")

    def get_llvm_str(self) -> str:
        return "\n".join(map(str, self.modules))

    get_asm_str = get_llvm_str


def modules_of(library: Any, seen: set[Any]) -> Iterator[llvm.ModuleRef]:
    """The IR of a function and of what it inlines, leaving out libraries already seen."""
    if library in seen:
        return
    seen.add(library)
    if isinstance(library, FunctionIR):
        yield from library.modules
        for needed in library.libraries:
            yield from modules_of(needed, seen)
    else:
        yield library._get_module_for_linking()


def machine_type(annotation: Annotation) -> types.Type:
    base, array = annotation.base, annotation.note(Array)
    if array:
        found = types.Array(getattr(types, array.dtype), array.dimensions, "C")
    elif is_record(base):
        found = _record_type(base)
    elif get_origin(base) is tuple:
        found = types.BaseTuple.from_types([machine_type(unwrap(part)) for part in get_args(base)])
    elif base in _SCALARS:
        found = _SCALARS[base]
    else:
        raise errors.TypingError(f"{base} has no machine type; mark a function that takes one as @inline")
    return types.Optional(found) if annotation.optional else found


def _record_type(record: type) -> types.Type:
    return types.BaseTuple.from_types(
        [machine_type(field) for field in annotations_of(record).values()], record
    )


def _declared_signature(kernel: Callable[..., Any]) -> Any:
    home = vars(sys.modules[kernel.__module__]) if kernel.__module__ in sys.modules else kernel.__globals__
    if not any(value is kernel for value in home.values()):
        raise errors.TypingError(
            f"{kernel.__qualname__} is not at the top level of its file; mark it @inline"
        )
    for name in (*inspect.signature(kernel).parameters, "return"):
        if name not in annotations_of(kernel):
            raise errors.TypingError(f"{kernel.__name__}: {name} has no annotation")
    *parameters, result = map(machine_type, annotations_of(kernel).values())
    return signature(result, *parameters)


@contextlib.contextmanager
def remembering_operators() -> Iterator[None]:
    """Numba tries every template again for each `x[i]` or `a * b`. Hold its compiler lock meanwhile."""
    resolve = _typing.resolve_function_type

    def remembering(function: Any, args: Any, keywords: Any) -> Any:
        if keywords or not inspect.isbuiltin(getattr(function, "typing_key", function)):
            return resolve(function, args, keywords)
        if (key := (function, *args)) not in _operator_types:
            _operator_types[key] = resolve(function, args, keywords)
        return _operator_types[key]

    _typing.resolve_function_type = remembering
    try:
        yield
    finally:
        del _typing.resolve_function_type


def _compile(function: Callable[..., Any], args: Any, result: Any) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.nrt = True
    flags.error_model = "numpy"
    flags.boundscheck = CHECKS_BOUNDS
    mark = mark_of(function)
    library = FunctionIR(function.__qualname__, reorders_sums=bool(mark and mark.reorders_sums))
    compiled = compiler.compile_extra(_typing, _target, function, args, result, flags, {}, library=library)
    library.get_function(compiled.fndesc.llvm_func_name).add_function_attribute("alwaysinline")
    return compiled


def compile_kernel(kernel: Callable[..., Any]) -> FunctionIR:
    """The IR of a kernel, defined under its stable symbol."""
    declared = _declared_signature(kernel)
    compiled = _compile(kernel, declared.args, declared.return_type)
    module = _target.create_module(symbol_of(kernel))
    body = _target.declare_function(module, compiled.fndesc)
    exported = ir.Function(module, body.ftype, symbol_of(kernel))
    builder = ir.IRBuilder(exported.append_basic_block())
    builder.ret(builder.call(body, exported.args))
    library: FunctionIR = compiled.library
    library.add_ir_module(module)
    return library


@functools.cache
def _specialise(function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    return _compile(function, args, None)


def _fits(given: types.Type, declared: types.Type) -> bool:
    if isinstance(given, types.Array):  # constant tables are read-only
        given = given.copy(readonly=False)
    if isinstance(given, types.Float) and isinstance(declared, types.Integer | types.Boolean):
        return False
    return _typing.can_convert(given, declared) is not None


def _checked(callee: Any, given: tuple[Any, ...], declared: Any) -> Any:
    for name, actual, expected in zip(annotations_of(callee), given, declared.args, strict=False):
        if not _fits(actual, expected):
            raise errors.TypingError(f"{callee.__name__}: {name} is declared {expected} but given {actual}")
    return declared


def _call_kernel(kernel: Callable[..., Any], context: Any, builder: Any, sig: Any, args: Any) -> Any:
    MODULE_OF_SYMBOL[symbol_of(kernel)] = kernel.__module__
    convention = context.call_conv
    function_type = convention.get_function_type(sig.return_type, sig.args)
    callee = cgutils.get_or_insert_function(builder.module, function_type, symbol_of(kernel))
    status, result = convention.call_function(builder, callee, sig.return_type, sig.args, args)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return imputils.fix_returning_optional(context, builder, sig, status, result)


def _call_inline(function: Callable[..., Any], context: Any, builder: Any, sig: Any, args: Any) -> Any:
    compiled = _specialise(function, sig.args)
    context.add_linking_libs([compiled.library])
    return context.call_internal(builder, compiled.fndesc, sig, args)


def _call_switch(branches: Any, context: Any, builder: Any, sig: Any, args: Any) -> Any:
    result = cgutils.alloca_once(builder, context.get_value_type(sig.return_type), zfill=True)
    end = builder.append_basic_block("switch.end")
    jump = builder.switch(args[0], end)
    for index, branch in enumerate(branches):
        block = builder.append_basic_block("switch.case")
        jump.add_case(index, block)
        builder.position_at_end(block)
        branch_type = _function_type(branch)
        called = _typing.resolve_function_type(branch_type, sig.args[1:], {})
        operands = zip(args[1:], sig.args[1:], called.args, strict=True)
        value = context.get_function(branch_type, called)(
            builder, [context.cast(builder, *o) for o in operands]
        )
        builder.store(context.cast(builder, value, called.return_type, sig.return_type), result)
        builder.branch(end)
    builder.position_at_end(end)
    return builder.load(result)


def _build_record(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    record = context.make_tuple(builder, sig.return_type, args)
    return imputils.impl_ret_borrowed(context, builder, sig.return_type, record)


def _resolve(callee: Any, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    """The signature of a call to a marked function or a record's constructor."""
    mark = mark_of(callee)
    if any(isinstance(arg, types.Module) for arg in (*args, *keywords.values())):
        # The cache key could not tell which of its names the callee reads.
        raise errors.TypingError(f"{callee.__name__} is given a module; pass the functions that it needs")
    if mark and mark.kind == "switch":
        found = [_typing.resolve_function_type(_function_type(b), args[1:], {}) for b in mark.branches]
        return signature(_typing.unify_types(*(sig.return_type for sig in found)), types.int64, *args[1:])
    pysig = inspect.signature(callee)
    given = fold_arguments(
        pysig,
        args,
        keywords,
        lambda index, parameter, value: value,
        lambda index, parameter, default: _typing.resolve_value_type(default),
        lambda index, parameter, values: types.StarArgTuple(values),
    )
    if mark is None:
        record = _record_type(callee)
        resolved = _checked(callee, given, signature(record, *record.types))
    elif mark.kind == "kernel":
        resolved = _checked(callee, given, _declared_signature(callee))
    else:
        resolved = _specialise(callee, given).signature
    return resolved.replace(pysig=pysig)


@functools.cache
def _function_type(callee: Any) -> types.Type:
    mark = mark_of(callee)
    if mark and mark.kind == "primitive":
        _typing.refresh()
        return _typing.resolve_value_type(INTRINSICS[callee])
    if mark is None:
        lower = _build_record
    elif mark.kind == "switch":
        lower = functools.partial(_call_switch, mark.branches)
    else:
        lower = functools.partial(_call_kernel if mark.kind == "kernel" else _call_inline, callee)
    lower_builtin(callee, types.VarArg(types.Any))(lambda *operands: lower(*operands))

    class Template(AbstractTemplate):
        key = staticmethod(callee)

        def generic(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            return _resolve(callee, tuple(args), keywords)

    return types.Function(Template)


def _claim(python_type: type, is_ours: Callable[[Any], object]) -> None:
    """Type our own functions or classes, and leave everyone else's to Numba."""
    numba_typeof = typeof_impl.dispatch(python_type)
    typeof_impl.register(python_type)(
        lambda value, context: _function_type(value) if is_ours(value) else numba_typeof(value, context)
    )


_claim(python_types.FunctionType, mark_of)
_claim(type, lambda value: is_record(value) and value.__module__.startswith("duckcop."))
_target.refresh()
