"""What all the lectures share: the style, common figures, the explorer frame and the checker."""
