"""Observations as the Minor Planet Center takes them: ADES, and 80-column records."""
