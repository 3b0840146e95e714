"""Recipes such as Melt, the tools that smooth, fair and fill, and the examples."""
