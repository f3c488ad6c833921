"""The figures of the report that no analysis makes itself, and the drawing of all."""
