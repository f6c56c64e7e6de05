"""The posterior over periods and kinds of star.

`weigh` leads: `search` finds the peaks that may matter, `integrate` finds the evidence of
each under the `model`, `tally` adds it up, and `calibrate` and `verdict` make it
probabilities. `reference` is the model in plain NumPy. Times are in days
throughout, and values are in units of the star's own standard deviation.
"""
