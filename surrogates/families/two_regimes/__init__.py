"""Two smooth regimes with a jump between them, such as fuel and ventilation control."""
