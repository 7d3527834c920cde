"""What lecture 02 draws, explores and checks."""
