"""The checked plan of a study, and its stages: generate, train and analyse."""
