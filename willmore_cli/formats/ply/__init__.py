"""PLY, as text or binary in either byte order, with any elements and properties."""

from .document import Ply, write

__all__ = ["Ply", "write"]
