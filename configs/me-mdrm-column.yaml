# "An unbiased method for probabilistic fire safety engineering, requiring a limited number of model evaluations",
# practical application 1. The variables are those of its Table 7.
name: me-mdrm-column
description: Capacity and largest eccentricity of a column after 60 min of ISO 834 from 25 runs, beside Monte Carlo.

variables:
  fc_mpa: {dist: lognormal, mean: 78.6, cov: 0.15}
  fy_mpa: {dist: lognormal, mean: 581.4, cov: 0.07}
  concrete_eps: {dist: normal, mean: 0, sd: 1}              # quantiles of the beta-distributed strength factors
  steel_eps: {dist: normal, mean: 0, sd: 1}
  cover_mm: {dist: beta, mean: 25, sd: 5}
  steel_area_mm2: {dist: normal, mean: 3217, cov: 0.02}
  width_mm: 300
  length_mm: 4000                                           # assumed: the paper has it only in a figure
  bars_per_side: 2
  bar_diameter_mm: 32
  time_min: 60

analyses:
  capacity: &capacity
    kind: distribution
    # The paper says 5 mm, but its results fit 5 cm.
    model: [{builtin: concrete_column_capacity, with: {strength_model: beta, eccentricity_mm: 50}}]
    of: capacity_kn
    method: me_mdrm
  capacity-monte-carlo: {<<: *capacity, method: sobol, samples: 8192}

  eccentricity: &eccentricity
    kind: distribution
    model: [{builtin: concrete_column_max_eccentricity, with: {strength_model: beta, load_kn: 1290}}]
    of: max_eccentricity_mm
    method: me_mdrm
  eccentricity-monte-carlo: {<<: *eccentricity, method: sobol, samples: 4096}

comparisons:
  Capacity: {analyses: [capacity-monte-carlo, capacity]}
  Largest eccentricity: {analyses: [eccentricity-monte-carlo, eccentricity]}
