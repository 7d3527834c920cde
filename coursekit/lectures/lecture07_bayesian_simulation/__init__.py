"""What lecture 07 draws, explores and checks."""
