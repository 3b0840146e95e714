"""A mesh as the skin of a body: what flows in its place, and how it follows that."""
