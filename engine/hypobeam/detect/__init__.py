"""Triggers, association, phase identification and picks."""
