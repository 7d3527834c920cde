"""What lecture 00 draws, explores and checks."""
