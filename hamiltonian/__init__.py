"""What is solved, and how it flows."""
