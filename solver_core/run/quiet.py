"""The conditions that the solver computes under: one BLAS thread, and no reports from numpy."""

import ctypes
from _thread import allocate_lock
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import scipy


class _OneThread:
    """The count belongs to the process. So of runs on several threads, the first sets it and the last restores it."""

    def __init__(self) -> None:
        self._lock, self._users, self._earlier = allocate_lock(), 0, list[tuple[Any, int]]()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._earlier = [(set_threads, get_threads()) for get_threads, set_threads in _thread_controls()]
                for set_threads, _ in self._earlier:
                    set_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for set_threads, count in self._earlier:
                    set_threads(count)


_one_thread = _OneThread()
# glibc gives each freed array back to the system, and the page faults of the next cost a fifth of a run, until it has
# seen a large one freed. This one is never touched.
np.empty(30_000_000, np.uint8)


@contextmanager
def quietly() -> Iterator[None]:
    """Our blocks are too small for threads to pay, and each step is checked for what an overflow would leave."""
    with _one_thread, np.errstate(all="ignore"):
        yield


@cache
def _thread_controls() -> list[tuple[Any, Any]]:
    """Of the OpenBLAS in each wheel. threadpoolctl would know more libraries, but Blender does not have it."""
    controls = []
    for package in (np, scipy):
        folder = Path(str(package.__file__)).parent
        for path in [*folder.parent.glob(f"{folder.name}.libs/*openblas*"), *folder.glob(".*libs/*openblas*")]:
            for prefix, suffix in product(("", "scipy_"), ("", "64_")):
                with suppress(OSError, AttributeError):
                    library, name = ctypes.CDLL(str(path)), f"{prefix}openblas_{{}}_num_threads{suffix}"
                    controls.append((getattr(library, name.format("get")), getattr(library, name.format("set"))))
    return controls
