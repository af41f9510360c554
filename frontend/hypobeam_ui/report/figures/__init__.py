"""A report's figures, drawn with matplotlib's `Figure` alone: no pyplot, and no global style."""
