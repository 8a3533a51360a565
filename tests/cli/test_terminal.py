"""Tables and progress, on a terminal and in a pipe."""

import io
import sys
import threading

import duckcop
from duckcop.runtime import progress
from duckcop.runtime.terminal import plain_table


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_piped_table_is_plain_aligned_and_whole():
    rows = [["日本国債", "1,250", "[bold]:smile:"], ["  a\x1b[2J", "", "word " * 40]]
    assert plain_table(["name", "amount", "note"], rows, [False, True, False]).splitlines() == [
        "name      amount  note",
        "日本国債   1,250  [bold]:smile:",
        "  a [2J           " + "word " * 39 + "word",
    ]


def test_on_a_terminal_the_last_column_wraps_and_no_figure_is_cut(monkeypatch):
    monkeypatch.setattr(sys, "stdout", Terminal())
    monkeypatch.setenv("COLUMNS", "40")
    lines = plain_table(["n", "note"], [["1", "word " * 20]], [True, False]).splitlines()
    assert max(map(len, lines)) <= 40 and " ".join(lines).count("word") == 20
    assert plain_table(["n"], [["9" * 60]], [True]).endswith("9" * 60)


def shown_while_working(monkeypatch, stream):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    for name in ("_QUIET_SECONDS", "_TERMINAL_SECONDS", "_LOG_SECONDS"):
        monkeypatch.setattr(progress, name, 0.01)
    progress._display.cache_clear()
    asked = threading.Semaphore(0)
    with progress.ticking("book [red]", lambda: asked.release() or ", 1 of 2"):
        assert asked.acquire(timeout=30) and asked.acquire(timeout=30)
    progress._display.cache_clear()
    return stream.getvalue()


def test_progress_is_erased_from_a_terminal_and_plain_in_a_log(monkeypatch):
    drawn = shown_while_working(monkeypatch, Terminal())
    assert "book [red]: 0 s, 1 of 2" in drawn and drawn.endswith("\x1b[2K")
    assert shown_while_working(monkeypatch, io.StringIO()).startswith("book [red]: 0 s, 1 of 2\n")


def test_dir_and_help_show_the_api():
    import pydoc

    assert {*duckcop.__all__, "report"} <= set(dir(duckcop))
    assert {"sys", "importlib", "Any"}.isdisjoint(dir(duckcop))
    manual = pydoc.render_doc(duckcop, renderer=pydoc.plaintext)
    assert all(f"{name}(" in manual for name in duckcop.__all__)
