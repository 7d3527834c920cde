"""What lecture 13 draws, explores and checks."""
