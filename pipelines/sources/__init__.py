"""What a surrogate learns from: a simulated model, a table, or a design filled in elsewhere."""
