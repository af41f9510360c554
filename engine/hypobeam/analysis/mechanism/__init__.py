"""Source mechanisms from first motions, amplitudes and fitted waveforms."""
