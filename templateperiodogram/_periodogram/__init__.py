"""The periodogram classes: units, grids, fits, statistics and peaks."""
