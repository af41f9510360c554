"""Live monitoring: a run that follows new files, and a traffic light on the magnitudes of its events."""
