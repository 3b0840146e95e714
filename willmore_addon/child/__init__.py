"""Runs the solver: in a child process for the window, and in Blender's own for a script."""
