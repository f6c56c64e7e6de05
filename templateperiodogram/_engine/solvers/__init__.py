"""From the sums to the best phase at each frequency (Eqs. 56-58 and 73-85)."""
