"""Filters, energy ratios, polarization, alignment and denoising."""
