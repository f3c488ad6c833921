"""Where each input of each step comes from, and the joints between steps that are likely slips."""
