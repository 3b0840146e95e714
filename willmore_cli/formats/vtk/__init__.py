"""VTK's files of surfaces: VTU and VTP in XML, and the legacy format. They hold the same, and differ in their bytes."""

from .document import Vtk, grid, write

__all__ = ["Vtk", "grid", "write"]
