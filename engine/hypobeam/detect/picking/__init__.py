"""Measures an event: its onsets, their phases and their directions of motion."""
