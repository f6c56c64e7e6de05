"""The posterior over periods and kinds of star.

`weigh` leads: `search` finds the peaks that may matter, `integrate` finds the evidence of
each under the `model`, and `verdict` turns those into probabilities. Times are in days
throughout, and values are in units of the star's own standard deviation.
"""
