"""Groups the triggers of all receivers into events."""
