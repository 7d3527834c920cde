"""What lecture 16 draws, explores and checks."""
