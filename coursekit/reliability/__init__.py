"""When not to trust an answer: one file for each kind of trouble."""
