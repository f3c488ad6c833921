# "An unbiased method for probabilistic fire safety engineering, requiring a limited number of model evaluations",
# practical application 2. The variables are those of its Table 10.
name: me-mdrm-slab
description: Bending capacity of a slab after 240 min of ISO 834 from 21 runs, beside Monte Carlo.

variables:
  fc_mpa: {dist: lognormal, mean: 42.9, cov: 0.15}
  cold_fy_mpa: {dist: lognormal, mean: 581.4, cov: 0.07}
  steel_eps: {dist: normal, mean: 0, sd: 1}                 # quantile of the beta-distributed strength factor
  cover_mm: {dist: beta, mean: 35, sd: 5}
  steel_area_mm2: {dist: normal, mean: 785.4, cov: 0.02}
  thickness_mm: 200
  bar_diameter_mm: 10

model:
  - {builtin: slab_temperature, with: {time_min: 240, depth_mm: cover_mm + bar_diameter_mm / 2}}
  - builtin: beta_steel
  - {builtin: slab_moment, with: {fy_mpa: cold_fy_mpa * yield_factor}}

analyses:
  me-mdrm: &both {kind: distribution, of: moment_knm, quantiles: [0.5, 0.1, 0.01], method: me_mdrm}
  monte-carlo: {<<: *both, method: lhs, samples: 100000}

comparisons:
  ME-MDRM beside Monte Carlo: {analyses: [monte-carlo, me-mdrm]}
