"""The caller's mesh on the solved one: the proxy of a body, surface points, fading detail, and untangling."""
