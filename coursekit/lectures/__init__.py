"""One folder a lecture, with its figures, its explorer and the checks of its exercises."""
