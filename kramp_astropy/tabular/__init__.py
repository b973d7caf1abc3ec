"""The one reader of tables: bytes, text, rows, and then columns with their roles."""
