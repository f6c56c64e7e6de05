"""Decide what to take from a table. `columns.choose` leads."""
