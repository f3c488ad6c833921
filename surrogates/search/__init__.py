"""The search among families and hyperparameters. Nothing that predicts imports it."""
