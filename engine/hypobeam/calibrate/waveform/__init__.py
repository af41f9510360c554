"""The model of the method `waveform`: rock, tools and pulse, fitted to the waves of shots and strong events."""
