"""The evidence for one template near one frequency and phase.

The model is the template times an amplitude, plus each band's mean and change of
amplitude, plus the ways in which the shape varies. All those are linear, and integrate
out exactly. So do small changes of phase and frequency, about their best values. The
noise and the outliers are found in turn with them, and summed over afterwards.
"""
