"""The mismatch libraries of GAIA-CLIM, and their files."""
