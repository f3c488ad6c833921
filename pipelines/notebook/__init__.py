"""Results and progress as Jupyter shows them."""

import warnings

# Importing Optuna in a notebook would ask for widgets, for progress bars that the product never shows.
warnings.filterwarnings("ignore", "IProgress not found", module="tqdm")
