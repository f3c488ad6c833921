"""How far each warning could move an answer, and what that leaves of a requirement."""
