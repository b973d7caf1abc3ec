"""Occultations of stars: which are hidden, when, and where the shadow falls."""
