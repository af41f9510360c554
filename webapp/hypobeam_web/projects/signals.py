from django.dispatch import Signal

waveforms_added = Signal()
"""Sent with `project` and `spans` (ns), inside the transaction that ends an import."""
