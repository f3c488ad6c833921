# "An unbiased method for probabilistic fire safety engineering, requiring a limited number of model evaluations",
# basic application example 1. The exact answer is lognormal, with mean 12.480 and sd 8.059.
name: me-mdrm-example
description: A whole distribution from 13 runs of a formula, beside Monte Carlo.

variables:
  x1: {dist: lognormal, mean: 3, cov: 0.3}
  x2: {dist: lognormal, mean: 4, cov: 0.5}
  x3: {dist: lognormal, mean: 2, cov: 0.2}

model:
  - formula: {y: 2 * x1 * x2 / x3}

analyses:
  me-mdrm: &both {kind: distribution, of: y, quantiles: [1e-3, 1e-2, 0.5, 0.99, 0.999], method: me_mdrm}
  monte-carlo: {<<: *both, method: lhs, samples: 1000000}

comparisons:
  ME-MDRM beside Monte Carlo: {analyses: [monte-carlo, me-mdrm]}
