"""Forms: ways to pose a problem to any family, such as curves by their modes, or dear runs as a correction."""
