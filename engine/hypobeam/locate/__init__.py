"""Location methods, one module each."""
