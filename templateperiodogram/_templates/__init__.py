"""Templates: immutable shapes, and the ways to make, store and combine them."""
