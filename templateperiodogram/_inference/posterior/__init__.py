"""The posterior over periods and kinds of star.

`weigh` leads: `shortlist` finds the peaks that may matter, `laplace` integrates over
each of them, and `rivals` adds the explanations that have no period. Times are in days
throughout, and values are in units of the star's own standard deviation.
"""
