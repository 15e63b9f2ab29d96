"""Measurements of sunlight and aerosol at the ground."""
