"""Fire curves, materials, heat transfer and members, as plain functions on arrays."""
