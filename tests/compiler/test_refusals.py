"""What the compiler refuses, since it would need Python or give a wrong number."""

import pytest
from numba.core.errors import TypingError

from duckcop.compiler.target import this_target

HALVE = "@kernel\ndef halve(n: int) -> int:\n    return n // 2\n"
REFUSED = {
    "a list": ("@kernel\ndef f(x: float) -> int:\n    return len([x, x])", "would need Python"),
    "a slice assignment": (
        "@kernel\ndef f(a: Vector, b: Vector) -> None:\n    a[:] = b",
        "would need Python",
    ),
    "a fraction for a whole number": (
        HALVE + "@kernel\ndef f(x: float) -> int:\n    return halve(x)",
        "halve: n is declared int64 but given float64",
    ),
    "a fraction in a whole field": (
        "class Count(NamedTuple):\n    n: int\n@kernel\ndef f(x: float) -> Count:\n    return Count(x)",
        "Count: n is declared int64 but given float64",
    ),
    "a strided array": (
        "@kernel\ndef g(a: Vector) -> int:\n    return len(a)\n"
        "@kernel\ndef f(a: Vector) -> int:\n    return g(a[::2])",
        "g: a is declared",
    ),
    "text": ("@kernel\ndef f(name: str) -> int:\n    return 0", "has no machine type"),
    "a missing annotation": ("@kernel\ndef f(x, y: float) -> float:\n    return x", "f: x has no annotation"),
    "a missing result": ("@kernel\ndef f(x: float):\n    pass", "f: return has no annotation"),
    "an unmarked function": (
        "def g(x):\n    return x\n@kernel\ndef f(x: float) -> float:\n    return g(x)",
        "Untyped global name 'g'",
    ),
    "a kernel that its file does not hold": (
        HALVE
        + "chosen = switch([halve])\ndel halve\n@kernel\ndef f(n: int) -> int:\n    return chosen(0, n)",
        "halve is not at the top level",
    ),
    "two kernels of one name": (HALVE + "earlier = halve\n" + HALVE, "have one name"),
    "a module as an argument": (
        "@inline\ndef g(m):\n    return m.pi\n@kernel\ndef f() -> float:\n    return g(math)",
        "g is given a module",
    ),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_refused(kernel_file, fault):
    source, words = REFUSED[fault]
    unit = kernel_file("faulty", source)
    with pytest.raises((TypeError, TypingError), match=words):
        unit.object_file(this_target())
    assert not unit.is_built(this_target())
