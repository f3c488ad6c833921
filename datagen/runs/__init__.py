"""Running a model on many rows: data sets, workers and failed rows."""
