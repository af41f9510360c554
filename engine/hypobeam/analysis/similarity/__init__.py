"""Events that lie close together and look alike: their waveforms, delays and families."""
