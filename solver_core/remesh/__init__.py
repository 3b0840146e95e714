"""The adaptive scheme's own mesh, and how the caller's vertices ride on it."""
