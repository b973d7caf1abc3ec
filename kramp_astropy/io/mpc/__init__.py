"""Orbits from the Minor Planet Center, and for it."""
