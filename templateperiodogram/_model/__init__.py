"""A light curve and templates to the engine's inputs, and its outputs to parameters."""
