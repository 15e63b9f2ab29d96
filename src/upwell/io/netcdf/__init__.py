"""netCDF: opening it safely, writing it, and upwell's own files."""
