"""Studies that measure the engine against papers, bounds and field data."""
