"""Heat transfer in walls, sections and steel members."""
