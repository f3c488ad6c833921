"""How good the surrogates are, on functions and seeds that no setting was chosen on."""
