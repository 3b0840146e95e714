"""Messages and exit codes."""

import io
import os
import signal
import sys
from contextlib import suppress
from typing import TextIO

from .interrupts import interrupts

DONE, CANNOT_WRITE, BAD_INPUT, STOPPED_EARLY = 0, 1, 2, 3


def interrupted_code() -> int:
    """As a shell would give it."""
    return 128 + (interrupts.last or signal.SIGINT)


def accept_any_text() -> None:
    """On Windows, a pipe or a file has a code page with no Greek."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")


def report(line: str) -> None:
    _print(line, sys.stdout)


def say(*messages: str) -> None:
    for message in filter(None, messages):
        _print(f"willmore: {message}", sys.stderr)


def _print(line: str, stream: TextIO) -> None:
    """A terminal that has closed, or a pipe that nobody reads, is no failure of the command."""
    try:
        print(line, file=stream, flush=True)
    except OSError:
        with suppress(OSError):  # or Python would try again when it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
