"""The values that hold an answer."""
