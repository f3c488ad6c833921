"""The parts that make the report a calculation note: inputs, steps, methods and worked rows."""
