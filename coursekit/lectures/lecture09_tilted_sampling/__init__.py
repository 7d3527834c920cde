"""What lecture 09 draws, explores and checks."""
