"""Observations placed, debiased and weighted: what fits, residuals and tracklets start from."""
