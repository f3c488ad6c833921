# Jovanović, Van Coile, Reynders, Lombaert and Caspeele, "Maximizing information obtained from standardized fire tests
# using a Bayesian framework". The variables are those of its Tables 1 and 2.
name: furnace-test
description: What a slab's failure time in a furnace says about its failure probability in a natural fire.
seed: 0

variables:
  conductivity_eps: {dist: normal, mean: 0, sd: 1}          # quantiles of the gamma-distributed properties
  specific_heat_eps: {dist: normal, mean: 0, sd: 1}
  fy_mpa: {dist: lognormal, mean: 560, sd: 30}
  fire_load_mj_m2: {dist: gumbel, mean: 780, sd: 234}
  cover_mm: {dist: beta, mean: 40, sd: 5}
  permanent_knm: {dist: normal, mean: 27, sd: 2.7}
  imposed_knm: {dist: gamma, mean: 3.2, sd: 3.04}
  load_error: {dist: lognormal, mean: 1, sd: 0.1}
  resistance_error: {dist: lognormal, mean: 1, sd: 0.15}
  thickness_mm: 200
  moisture_pct: 3
  steel_area_mm2: 785                                       # these three are assumed
  bar_diameter_mm: 10
  fc_mpa: 42.9

surrogates:
  furnace-failure-time:
    of:
      - {builtin: slab_moment, with: {fy_mpa: 560, cover_mm: 35}}
      - {builtin: slab_resistance_time, with: {thermal_model: gamma, cover_mm: 35, applied_moment_knm: moment_knm / 2}}
    outputs: [resistance_time_min]
    family: polynomial
    trials: 8

  natural-fire-bar-temperature:
    of:
      - builtin: slab_temperature
        with:
          thermal_model: gamma
          fire: parametric
          convection_w_m2k: 25                              # as in the paper; EN 1991-1-2 has 35
          opening_factor: 0.05
          time_min: 720
          depth_mm: cover_mm + 5
    outputs: [max_temperature_c]
    inputs: {fire_load_mj_m2: [150, 3200]}
    design: {kind: sobol, train: 4000}
    family: polynomial
    trials: 8

model:
  - surrogate: natural-fire-bar-temperature
  - {builtin: eurocode_steel, with: {steel: hot_rolled_bar, temperature_c: "min(max(max_temperature_c, 20), 1200)"}}
  - {builtin: slab_moment, with: {fy_mpa: fy_mpa * yield_factor}}
  - formula: {margin_knm: resistance_error * moment_knm - load_error * (permanent_knm + imposed_knm)}

analyses:
  failure-time: {kind: distribution, model: [{surrogate: furnace-failure-time}], of: resistance_time_min}
  before: &failure {kind: reliability, limit_state: margin_knm, cov: 0.02, verify: 2000}

  # The strength of the tested bars is inferred too, but as in the paper only the concrete's properties carry over.
  test-110: &test
    kind: calibration
    model: [{surrogate: furnace-failure-time}]
    update: [conductivity_eps, specific_heat_eps]
    observe: {resistance_time_min: [110]}
    noise_sd: {dist: normal, mean: 2, sd: 1, low: 0}
  test-120: {<<: *test, observe: {resistance_time_min: [120]}}
  test-130: {<<: *test, observe: {resistance_time_min: [130]}}
  test-140: {<<: *test, observe: {resistance_time_min: [140]}}
  test-150: {<<: *test, observe: {resistance_time_min: [150]}}

  after-110: {<<: *failure, posterior: test-110}
  after-120: {<<: *failure, posterior: test-120}
  after-130: {<<: *failure, posterior: test-130}
  after-140: {<<: *failure, posterior: test-140}
  after-150: {<<: *failure, posterior: test-150}

comparisons:
  After the test:
    analyses: [after-110, after-120, after-130, after-140, after-150]
    along: {test_time_min: [110, 120, 130, 140, 150]}
