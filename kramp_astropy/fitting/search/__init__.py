"""The search for the orbits that fit an arc: first orbits, and their extension to the whole."""
