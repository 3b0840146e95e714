"""The schemes, which take a membrane through time, and the search for its equilibria."""
