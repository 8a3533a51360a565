"""Helpers for scripts that stop queries. Each runs in a process of its own, in case it hangs or dies."""

import ctypes
import os
import resource
import signal
import subprocess
import threading
import time
from pathlib import Path

from duckcop.errors import is_interruption, plain_message
from tests.support import ROOT

QUICK = "SELECT kendall_tau(i, i) FROM range(9) t(i)"


def gof(n_boot, points=1000, family="frank"):
    """A replicate takes under a millisecond, so a million outlast any test and stay within the cap."""
    return (
        f"SELECT copula_gof(i, sin(i) + i / 9000, '{family}', n_boot := {n_boot}) FROM range({points}) t(i)"
    )


ENDLESS = gof(1_000_000)


def rows(con, query):
    return con.execute(query).fetchall()


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


class Stopwatch:
    """The lesser of the time and the processor time, so that a busy machine fails no test."""

    def __init__(self):
        self.start = time.monotonic(), time.process_time()

    def seconds(self):
        return min(time.monotonic() - self.start[0], time.process_time() - self.start[1])


def outcome(work, stop=None, after=0.3):
    """Run `work`, with `stop` called meanwhile. Give its error, or None, and how long it ran on."""
    watch, is_over, error = [Stopwatch()], threading.Event(), None

    def stopper():
        while stop and not is_over.wait(0.01):
            if watch[0].seconds() >= after:
                watch.append(Stopwatch())
                return stop()

    thread = threading.Thread(target=stopper)
    thread.start()
    try:
        work()
        is_over.set()
        thread.join()
    except BaseException as raised:
        is_over.set()
        error = "interrupted" if is_interruption(raised) else plain_message(raised)
    seconds = watch[-1].seconds()
    thread.join()
    return error, seconds


def assert_stops(con, work, stop, words="interrupted", within=1.0):
    """A second, late KeyboardInterrupt would end the script here."""
    error, seconds = outcome(work, stop)
    watch = Stopwatch()
    assert rows(con, QUICK) == [(1.0,)]  # this waits for a kernel that DuckDB has left running
    seconds += watch.seconds()
    assert words in (error or "finished") and seconds < within, (error, seconds)


def processor_seconds(process):
    ticks = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def after_ctrl_c(command, work_seconds):
    """Press it once the program has done this much work. Give its exit code and the work that it then did."""
    with subprocess.Popen(
        command,
        cwd=ROOT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits SIG_IGN
    ) as process:
        try:
            while process.poll() is None and (before := processor_seconds(process)) < work_seconds:
                time.sleep(0.02)
            process.send_signal(signal.SIGINT)
            while process.poll() is None and (after := processor_seconds(process)) < before + 30:
                time.sleep(0.02)
        finally:
            process.kill()
        return process.wait(), after - before


def megabytes(resident=True):
    return int(Path("/proc/self/statm").read_text().split()[resident]) * resource.getpagesize() / 2**20


def allocated_megabytes():
    """What malloc has handed out and not had back."""

    class Counts(ctypes.Structure):
        _fields_ = [("words", ctypes.c_size_t * 10)]

    mallinfo2 = ctypes.CDLL(None).mallinfo2
    mallinfo2.restype = Counts
    mapped, in_use = mallinfo2().words[4:8:3]
    return (mapped + in_use) / 2**20


def limit_address_space(spare_megabytes):
    """As `ulimit -v` does."""
    limit = int((megabytes(resident=False) + spare_megabytes) * 2**20)
    resource.setrlimit(resource.RLIMIT_AS, (limit, resource.getrlimit(resource.RLIMIT_AS)[1]))
