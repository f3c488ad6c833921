"""The model protocol, and the models that users write: formulas, Python functions and chains of steps."""
