"""The formats of spectral responses."""
