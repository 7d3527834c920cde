"""What lecture 08 draws, explores and checks."""
