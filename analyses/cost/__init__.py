"""Which design has the lowest lifetime cost?"""
