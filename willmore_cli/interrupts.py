"""Ctrl-C and its kin. They wait, unless the code that is running has said that it may be cut off."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from math import inf

SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


@dataclass
class Interrupts:
    last: int = 0  # the number of the last signal
    pending: int = 0  # how many have had no answer
    _tolerated: float = inf

    @contextmanager
    def caught(self) -> Iterator[None]:
        """A signal that is ignored, as under nohup, stays so."""
        earlier = {}
        try:
            with suppress(ValueError):  # only the main thread gets signals
                for number in SIGNALS:
                    if signal.getsignal(number) not in (signal.SIG_IGN, None):
                        earlier[number] = signal.signal(number, self._receive)
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)
            self.last = self.pending = 0

    @contextmanager
    def allowed(self, tolerated: int = 0) -> Iterator[None]:
        """Within it, more signals than are `tolerated` raise KeyboardInterrupt. The others count as answered."""
        try:
            self._tolerated = tolerated
            self._check()
            yield
            self._tolerated = tolerated
            self._check()  # a library may have swallowed the exception
        finally:
            self._tolerated = inf
        self.pending = max(self.pending - tolerated, 0)

    def _receive(self, number: int, _: object) -> None:
        self.last, self.pending = number, self.pending + 1
        self._check()

    def _check(self) -> None:
        if self.pending > self._tolerated:
            self._tolerated = inf  # so that a further one cannot cut off the cleaning up
            raise KeyboardInterrupt


interrupts = Interrupts()
