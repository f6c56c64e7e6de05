"""From the sums to the best phase at each frequency."""
