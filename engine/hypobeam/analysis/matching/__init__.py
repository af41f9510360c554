"""Matched filters: templates, the scan of a recording with them, and the events that they find."""
