"""Whether the memory will do, and whether it has run out."""

import errno
import mmap
import re
from contextlib import suppress
from pathlib import Path

# Under these limits of a container, memory is promised freely, and the process is killed when it uses it.
LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))
# What the loader, SuperLU, Qhull and others say in errors of other kinds.
COMPLAINTS = re.compile(
    r"(?i)failed to map segment|(allocate|insufficient|enough|out of) memory|malloc fails|bad_alloc"
)


def has_room(size: int) -> bool:
    """For so many bytes."""
    for limit in LIMITS:
        with suppress(OSError, ValueError):
            if size > int(limit.read_text()):
                return False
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
