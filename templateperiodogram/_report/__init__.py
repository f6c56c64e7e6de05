"""Plain values to words, tables and figures. Nothing here knows a result class."""
