"""Array planning: proposed geometries, and the errors that they would give."""
