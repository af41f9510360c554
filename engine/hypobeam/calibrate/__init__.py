"""Receiver fidelity, orientation, velocities and station terms."""
