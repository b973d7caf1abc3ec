"""Weak arcs, whose orbits are found by ranging over distance and radial velocity."""
