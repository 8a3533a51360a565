"""What a kernel can do with its call: refuse it, ask whether it has stopped, and spread work over threads."""

from collections.abc import Callable
from typing import Any

from duckcop.runtime.language import inline
from duckcop.runtime.limits import cap, over_cap, over_size, size_cap, stopped
from duckcop.runtime.machine import hand_over
from duckcop.runtime.memory import heed_stop
from duckcop.runtime.record import new_call, refuse
from duckcop.runtime.threads import run_tasks
from duckcop.runtime.types import Call

__all__ = [
    "cap",
    "heed_stop",
    "new_call",
    "over_cap",
    "over_size",
    "parallel_for",
    "refuse",
    "size_cap",
    "stopped",
]


@inline
def parallel_for(call: Call, task: Callable[..., None], count: int, args: tuple[Any, ...]) -> None:
    """Run `task(call, index, *args)` for each index below `count`, until the call is stopped."""
    hand_over(run_tasks, task, count, (call, *args))
