"""What lecture 17 draws, explores and checks."""
