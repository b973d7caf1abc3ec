"""Fits in which some elements are held."""
