"""The paper's periodogram on a light curve: its model, grids, peaks and false alarms."""
