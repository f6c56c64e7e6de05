"""Old pickles and runs become today's when they open. It imports nothing of ours."""
