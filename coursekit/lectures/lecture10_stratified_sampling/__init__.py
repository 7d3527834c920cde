"""What lecture 10 draws, explores and checks."""
