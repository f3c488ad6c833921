# Chaudhary, Van Coile and Gernay, "Potential of surrogate modelling for probabilistic fire analysis of
# structures", sections 3.2 and 4.2. The variables are those of its Table 5, less the tilt, which
# does not bend a pinned column.
name: concrete-column
description: Capacity of a 500 mm reinforced concrete column in 1 to 4 hours of ISO 834, by finite elements.
seed: 0

variables:
  concrete_eps: {dist: normal, mean: 0, sd: 1}              # quantiles of the strengths when hot
  steel_eps: {dist: normal, mean: 0, sd: 1}
  cover_mm: {dist: beta, mean: 47, sd: 5}
  eccentricity_mm: {dist: normal, mean: 0, sd: 4}
  out_of_straightness_mm: {dist: normal, mean: 0, sd: 4}
  width_mm: 500
  length_mm: 4000
  bars_per_side: 4
  bar_diameter_mm: 20
  fc_mpa: 42.9
  fy_mpa: 560

surrogates:
  column-capacity: &capacity
    of: [{builtin: concrete_column_capacity, with: {strength_model: logistic}}]
    outputs: [capacity_kn]
    inputs:
      time_min: [45, 255]
      concrete_eps: [-4.5, 4.5]
      steel_eps: [-4.5, 4.5]
      eccentricity_mm: [-18, 18]
      out_of_straightness_mm: [-18, 18]
    design: {kind: sobol, train: 1500, validation: 200, test: 200, calibration: 99}
    params: {max_iterations: 2000}
    trials: 8

  # The paper's polynomial, on the same runs.
  column-capacity-quartic:
    <<: *capacity
    family: polynomial
    params: {degree: 4, regularization: 0}

  # The paper's own way: sample the load over its Table 2, find the failure time, and train with the two swapped.
  column-load-for-time:
    of: [{builtin: concrete_column_resistance_time, with: {strength_model: logistic}}]
    inputs:
      load_kn: [1000, 10500]
      concrete_eps: [-4, 4]
      steel_eps: [-4, 4]
      cover_mm: [16, 96]
      eccentricity_mm: [-30, 30]
      out_of_straightness_mm: [-30, 30]
    swap: {load_kn: resistance_time_min}
    keep: (survived == 0) * (resistance_time_min > 0)       # the others have no failure time
    design: {kind: lhs, train: 1500, validation: 200, test: 200, calibration: 99}
    family: polynomial
    params: {degree: 4, regularization: 0}

model:
  - surrogate: column-capacity

analyses:
  1-hour: &distribution
    kind: distribution
    of: capacity_kn
    variables: {time_min: 60}
    quantiles: [1e-1, 1e-2, 1e-3]
    method: sobol
    samples: 262144
    verify: 500
  2-hours: {<<: *distribution, variables: {time_min: 120}}
  3-hours: {<<: *distribution, variables: {time_min: 180}}
  4-hours: &four {<<: *distribution, variables: {time_min: 240}}
  4-hours-quartic: {<<: *four, model: [{surrogate: column-capacity-quartic}]}
  4-hours-swapped:
    <<: *four
    of: load_kn
    verify:                                                 # its true model is a search within a search
    model: [{surrogate: column-load-for-time, with: {resistance_time_min: time_min}}]

  fragility:
    kind: fragility
    limit_state: capacity_kn - load_kn
    method: monte_carlo
    cov: 0.1
    max_samples: 100000
    verify: 1200
    grid:
      time_min: [60, 120, 180, 240]
      load_kn: {from: 2500, to: 9000, step: 250}
