"""The default scheme: its step, the choice of Δt, and the ways in which it ends."""
