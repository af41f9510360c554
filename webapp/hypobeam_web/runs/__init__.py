"""Runs and the events that they find."""
