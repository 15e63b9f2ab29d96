"""Infrared backgrounds, as an airborne scanner sees them (Villeneuve, Fortin et al.)."""
