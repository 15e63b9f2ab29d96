"""Skin temperature from thermal images."""
