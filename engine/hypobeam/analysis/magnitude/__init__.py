"""The size of an event: its spectra, the attenuation of a run, and moment and local magnitudes."""
