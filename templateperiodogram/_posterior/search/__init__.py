"""Find the peaks that may matter. Nothing here decides a probability."""
