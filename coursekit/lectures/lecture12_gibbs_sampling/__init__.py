"""What lecture 12 draws, explores and checks."""
