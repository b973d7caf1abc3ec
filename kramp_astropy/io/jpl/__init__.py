"""Orbits from JPL."""
