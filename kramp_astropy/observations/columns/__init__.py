"""From a sheet's columns to the table of directions or of echoes, for any format with columns."""
