"""What is assumed of signals, noise and rivals. Every number is in `assumptions`."""
