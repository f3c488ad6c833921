"""The one way of every true run: found in the store, or else claimed, run and kept."""
