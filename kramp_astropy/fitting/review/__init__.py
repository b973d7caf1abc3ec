"""What is said of a finished fit: its verdict, its doubts and its summary."""
