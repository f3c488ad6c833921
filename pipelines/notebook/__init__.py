"""Results and progress as Jupyter shows them."""
