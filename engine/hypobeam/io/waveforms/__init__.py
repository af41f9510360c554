"""Waveform files: indexed by their headers, mapped to receivers, and read a window at a time."""

from hypobeam.io.waveforms.recording import open_recording
from hypobeam.io.waveforms.scan import WaveformScan, scan_waveforms

__all__ = ["WaveformScan", "open_recording", "scan_waveforms"]
