"""Random variables: their distributions, their correlation, and designs that sample them."""
