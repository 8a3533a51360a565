"""What each module of benchmarks/jobs declares in its tuple `JOBS`. benchmarks/run.py lists the modules."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Job:
    name: str
    peer_name: str
    targets: tuple[float, float]  # times faster than the peer at one thread: native, Arrow; 0 for none
    prepare: Callable[[Any, float], Any]  # (connection, scale) -> data; creates the tables
    query: Callable[[Any, Any], Any]  # (connection, data) -> our result
    peer: Callable[[Any], Any]  # data -> the peer's result
    check: Callable[[Any, Any], None]  # (ours, theirs); asserts that they agree
    scales_with_threads: bool = False
    peer_factor: float = 1.0  # the whole job over the sample of it that the peer runs
    start_peer: Callable[[Any], Any] | None = None  # (data); for a peer in an environment of its own
