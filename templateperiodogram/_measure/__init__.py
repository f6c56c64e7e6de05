"""The star's own curve, at a known period."""
