"""Which objects to observe first, and where and when to point."""
