"""Whether the memory will do, and whether it has run out."""

import errno
import mmap
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

# Under these limits of a container, memory is promised freely, and the process is killed when it uses it.
LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))
# What the loader, SuperLU, Qhull and others say in errors of other kinds.
COMPLAINTS = re.compile(
    r"(?i)failed to map segment|(allocate|insufficient|enough|out of) memory|malloc fails|bad_alloc"
)
TO_START = 350 << 20  # bytes of addresses, for the libraries and the buffers of their two copies of OpenBLAS


def load_blas() -> None:
    """OpenBLAS tries forever if it cannot get a buffer, and keeps one that it got. So it gets them first."""
    if "numpy" in sys.modules:
        return
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread has a buffer, and the solver uses one
    if not _can_map(TO_START):
        raise MemoryError
    import numpy as np
    import scipy.linalg

    scipy.linalg.lu_factor(np.linalg.inv(np.eye(2)))


def has_room(size: int) -> bool:
    """For so many bytes."""
    for limit in LIMITS:
        with suppress(OSError, ValueError):
            if size > int(limit.read_text()):
                return False
    return _can_map(size)


def _can_map(size: int) -> bool:
    try:
        mmap.mmap(-1, size, access=mmap.ACCESS_COPY).close()
    except (OSError, OverflowError):
        return False
    return True


def is_exhausted(error: BaseException | None) -> bool:
    if error is None:
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    complains = isinstance(error, ImportError | RuntimeError) and COMPLAINTS.search(str(error))
    return bool(complains) or is_exhausted(error.__cause__ or error.__context__)
