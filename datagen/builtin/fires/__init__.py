"""Fires as inputs of the thermal models, and as models of their own."""
