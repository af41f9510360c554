"""Waveform files: indexed by their headers, mapped to receivers, and read a window at a time."""

from hypobeam.io.waveforms.recording import open_recording

__all__ = ["open_recording"]
