"""Passages by the planets, on plain arrays: their search, their errors and the chance of impact."""
