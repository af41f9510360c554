"""An import reads a file into a `Finding` without changing anything, then stores that in one transaction."""
