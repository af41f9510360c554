"""Least squares on any chosen measurements, which gives the published methods their errors."""
