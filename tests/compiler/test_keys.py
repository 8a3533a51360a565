"""When a file must be compiled again, and when it need not be."""

import ctypes
import shutil
import subprocess
import sys

import llvmlite.binding as llvm
import pytest

from duckcop.compiler.passes import target_machine
from duckcop.compiler.target import this_target
from tests.support import ROOT

LIBRARY = '''
SCALE = math.sqrt(2.0)
ZERO = 0.0
TABLE = np.arange(2000) * 0.5
SERIES = (1.0, (2.0, 3.0))
BY_MODULE = 7.0
UNUSED = 11.0

class Inner(NamedTuple):
    low: float
    high: float

class Outer(NamedTuple):
    inner: Inner
    count: int = 3

CORNER = Inner(0.25, 0.75)

@kernel
def called(x: float, y: float) -> float:
    """Adds."""
    return x + y  # plainly

@kernel
def make(n: int) -> Outer:
    return Outer(Inner(0.0, 1.0), n)

@inline
def deepest(x):
    return x * 5.0

@inline
def pasted(x, shift=0.125):
    """Shifts."""
    return deepest(x) + shift + SCALE  # and no more

def scaled_by(factor):
    @inline
    def scaled(x):
        return factor * x
    return scaled

closure = scaled_by(9.0)

@kernel
def first(x: float) -> float:
    return x - 1.5

@inline
def second(x):
    return x - 2.5

chosen = switch([first, second])
'''
CALLER = """
import sys
library = sys.modules["duckcop.library"]
from duckcop.library import CORNER, SERIES, TABLE, ZERO, Outer, called, chosen, closure, make, pasted

@kernel
def use(i: int, x: float) -> float:
    def local(y):
        return math.copysign(y, ZERO)
    made = make(i).inner.low + Outer(CORNER).count + CORNER.high
    constants = SERIES[1][0] + local(made) + library.BY_MODULE
    return called(x=x, y=TABLE[i]) + pasted(x) + closure(x) + chosen(i, x) + constants
"""


def units(kernel_file, old="", new=""):
    assert old in LIBRARY
    return kernel_file("library", LIBRARY.replace(old, new)), kernel_file("caller", CALLER)


def changed(kernel_file, old, new):
    before = [unit.file_name(this_target()) for unit in units(kernel_file)]
    return [unit.name for unit in units(kernel_file, old, new) if unit.file_name(this_target()) not in before]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# plainly", "# a comment\n\n    # that moves the lines"),
        ("# and no more", ""),
        ("Adds.", "Sums."),
        ("Shifts.", "Moves."),
        ("UNUSED = 11.0", "UNUSED = 12.0"),
        ("math.sqrt(2.0)", "2.0**0.5"),
    ],
)
def test_what_recompiles_nothing(kernel_file, old, new):
    assert changed(kernel_file, old, new) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [("x + y", "x - y"), ("x - 1.5", "x - 1.75"), ("@kernel\ndef called", "@summing_kernel\ndef called")],
)
def test_a_kernels_body_recompiles_its_own_file_alone(kernel_file, old, new):
    assert changed(kernel_file, old, new) == ["duckcop.library"]


CALLER_EDITS = {
    "a parameter's type": ("y: float) -> float", "y: int) -> float"),
    "the order of parameters": ("called(x: float, y: float)", "called(y: float, x: float)"),
    "a result's type": ("y: float) -> float", "y: float) -> float | None"),
    "the order of nested fields": ("low: float\n    high: float", "high: float\n    low: float"),
    "a field's type": ("count: int", "count: float"),
    "a field's default": ("int = 3", "int = 4"),
    "a computed constant of an inlined function": ("sqrt(2.0)", "sqrt(3.0)"),
    "the sign of zero": ("ZERO = 0.0", "ZERO = -0.0"),
    "a constant's type": ("ZERO = 0.0", "ZERO = 0"),
    "one element of a long array": ("* 0.5\n", "* 0.5\nTABLE[1000] += 1e-9\n"),
    "an array's type": ("* 0.5\n", "* 0.5\nTABLE = TABLE.view(np.int64)\n"),
    "a nested tuple": ("(2.0, 3.0)", "(2.5, 3.0)"),
    "a constant record": ("0.25, 0.75", "0.25, 0.5"),
    "a constant read through its module": ("= 7.0", "= 8.0"),
    "an inlined body": ("+ shift", "- shift"),
    "a body inlined by an inlined one": ("x * 5.0", "x * 6.0"),
    "an inlined function's default": ("0.125", "0.375"),
    "a closure's variable": ("scaled_by(9.0)", "scaled_by(10.0)"),
    "the order of a switch": ("[first, second]", "[second, first]"),
    "a new branch": ("[first, second]", "[first, second, first]"),
    "an inlined branch": ("x - 2.5", "x - 2.75"),
    "a kernel that is now inlined": ("@kernel\ndef called", "@inline\ndef called"),
}


@pytest.mark.parametrize("edit", CALLER_EDITS)
def test_what_recompiles_the_caller(kernel_file, edit):
    assert "duckcop.caller" in changed(kernel_file, *CALLER_EDITS[edit])


def compiled_result(library, caller, index, x):
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(this_target()), use_lmm=True)
    for unit in (library, caller):
        engine.add_object_file(llvm.ObjectFileRef.from_data(unit.object_file(this_target()).code))
    engine.finalize_object()
    prototype = ctypes.CFUNCTYPE(
        ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_double
    )
    use, result = (
        prototype(engine.get_function_address(this_target().level.symbol("duckcop_caller__use"))),
        ctypes.c_double(),
    )
    assert use(ctypes.byref(result), ctypes.byref(ctypes.c_void_p()), index, x) == 0
    return result.value


def test_cached_code_agrees_with_python_after_each_edit(kernel_file, tmp_path):
    results = []
    for edit in [(), ("x + y", "x - y"), ("x * 5.0", "x * 6.0")]:
        library, caller = units(kernel_file, *edit)
        results.append(compiled_result(library, caller, 1, 2.0))
        assert results[-1] == pytest.approx(caller.kernels[0](1, 2.0), rel=1e-15)
    assert len(set(results)) == 3
    assert len(list(tmp_path.glob("cache/*.o"))) == 4  # each edit compiled one file


LIST_FILES = """
import sys
from duckcop.bindings.driver import driver_of
from duckcop.compiler.target import this_target
from duckcop.compiler.units import file_unit
from duckcop.functions import catalogue
units = [driver_of(entry).unit for entry in catalogue()]
units += [file_unit(name) for name in list(sys.modules) if name.startswith("duckcop.")]
print(*(unit.file_name(this_target()) for unit in units if unit.kernels))
assert "numba" not in sys.modules
"""


@pytest.mark.slow
def test_edits_to_the_real_sources(tmp_path):
    """Each in a new process, which also shows that keys hold no address and need no Numba."""
    shutil.copytree(ROOT / "duckcop", tmp_path / "duckcop")

    def files_after(name, old, new):
        path = tmp_path / "duckcop" / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new, 1))
        return set(subprocess.check_output([sys.executable, "-c", LIST_FILES], cwd=tmp_path).split())

    files = files_after("compiler/backend.py", "\nimport ", "\n# A comment.\nimport ")
    assert files == files_after("kernels/numerics/normal.py", "\nimport ", "\n# A comment.\nimport ")
    (new,) = files_after("kernels/numerics/normal.py", "NORMAL_PEAK * _bell(x)", "_bell(x)") - files
    assert new.startswith(b"duckcop.kernels.numerics.normal-")
    assert not files & files_after("compiler/backend.py", "level=3", "level=2")
