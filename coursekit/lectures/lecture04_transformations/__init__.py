"""What lecture 04 draws, explores and checks."""
