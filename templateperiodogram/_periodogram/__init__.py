"""The public classes and `find_period`."""
