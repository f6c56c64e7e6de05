"""Any input to one validated light curve."""
