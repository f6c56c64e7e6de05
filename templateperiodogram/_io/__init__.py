"""Files to light curves: `formats` gives a table, and `archives` says what is in it."""
