"""What the bootstrap tests share: their limits and their p-value."""

from typing import Annotated, TypeAlias

from duckcop.runtime.calls import cap, over_cap
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Size, Vector

MAX_REPLICATES = 1_000_000
MAX_RESAMPLED_POINTS = 1_000_000_000
Replicates: TypeAlias = Annotated[int, Size(1, MAX_REPLICATES)]

TOO_MUCH_WORK = cap(f"n_boot times n is {{value}}, but must be at most {MAX_RESAMPLED_POINTS:,}")


@kernel
def allows_bootstrap(call: Call, n: int, n_boot: int) -> bool:
    """False, and the query fails, if the bootstrap is too large."""
    return not over_cap(call, TOO_MUCH_WORK, n * n_boot, MAX_RESAMPLED_POINTS)


@kernel
def bootstrap_p_value(statistic: float, replicates: Vector) -> float:
    # In small samples a replicate often equals the statistic, but for rounding.
    threshold = statistic * (1 - 1e-10)
    exceedances = 0
    for replicate in replicates:
        if not replicate < threshold:
            exceedances += 1
    return (1 + exceedances) / (len(replicates) + 1)
