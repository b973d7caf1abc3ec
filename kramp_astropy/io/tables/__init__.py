"""Orbits from a table, under our names or those of another program."""
