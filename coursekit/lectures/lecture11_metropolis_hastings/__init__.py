"""What lecture 11 draws, explores and checks."""
