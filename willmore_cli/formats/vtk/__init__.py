"""VTK's unstructured grids, with their data as text, in base64 or appended raw, compressed or not."""

from .document import Vtu, grid, write

__all__ = ["Vtu", "grid", "write"]
