"""What exists only so that old pickles, files and runs open. It imports nothing of ours."""
