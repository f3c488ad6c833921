"""Sources that are a user's table: of runs, of a design that was filled in, or of inputs to run."""
