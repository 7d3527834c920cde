"""What lecture 15 draws, explores and checks."""
