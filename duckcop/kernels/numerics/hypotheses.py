"""What the tests of hypotheses return."""

from typing import NamedTuple


class TestResult(NamedTuple):
    statistic: float
    p_value: float
    n: int


class CorrelationTest(NamedTuple):
    statistic: float
    p_value: float
    std_error: float
    n: int
