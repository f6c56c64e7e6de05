"""Vector types and compilation, so that kernels read like scalar code."""
