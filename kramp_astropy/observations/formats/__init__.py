"""A reader for each standard format of observations that is not a plain table."""
