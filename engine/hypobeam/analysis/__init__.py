"""Magnitudes, cloud geometry and array sensitivity."""
