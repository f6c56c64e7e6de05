"""Find the light curve in a table, as archives name and flag their columns."""
