"""Complete wavefields of moment tensors in flat, lossy, VTI layers."""
