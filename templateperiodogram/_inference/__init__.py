"""Grids, peaks and false alarms."""
