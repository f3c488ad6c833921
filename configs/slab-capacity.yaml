# Chaudhary, Van Coile and Gernay, "Potential of surrogate modelling for probabilistic fire analysis of
# structures", sections 3.1 and 4.1. The variables are those of its Table 3.
name: slab-capacity
description: Bending capacity of a 200 mm concrete slab after 120 min of ISO 834, and through a parametric fire.
seed: 0

variables:
  fc_mpa: {dist: lognormal, mean: 42.9, cov: 0.15}
  cover_mm: {dist: beta, mean: 35, sd: 5}
  thickness_mm: {dist: normal, mean: 200, sd: 5}
  steel_area_mm2: {dist: normal, mean: 400.86, cov: 0.02}   # 1.02 times the nominal 393 mm² per metre
  steel_eps: {dist: normal, mean: 0, sd: 1}                 # quantile of the bars' strength when hot
  bar_diameter_mm: 12

surrogates:
  # The slow part: heat transfer to the bars' axis, in both fires.
  slab-bar-temperature:
    of:
      - formula: {depth_mm: cover_mm + bar_diameter_mm / 2}
      - builtin: slab_temperature
        with: {fire: iso834, time_min: 120}
        as: {max_temperature_c: iso_temperature_c}
      # Γ = 1 with 120 min of heating. The bars are hottest while the gas cools, so the run goes on past burnout.
      - builtin: slab_temperature
        with:
          fire: parametric
          convection_w_m2k: 25                              # as for ISO 834: the paper gives no other
          fire_load_mj_m2: 1280
          opening_factor: 0.04
          thermal_inertia: 1160
          time_min: 420
        as: {max_temperature_c: parametric_temperature_c}
    outputs: [iso_temperature_c, parametric_temperature_c]
    inputs: {thickness_mm: [160, 240]}                      # cover_mm takes its variable's range
    design: {kind: lhs, train: 500, validation: 200, test: 200}
    trials: 8

  # The paper takes the bars' curve and the compression zone as cold.
  slab-moment:
    of: &moment [{builtin: slab_moment, with: {bar_temperature_c: 20, compression_zone_c: 20}}]
    inputs:
      fc_mpa: [15, 100]
      fy_mpa: [10, 1000]
      thickness_mm: [160, 240]
      steel_area_mm2: [300, 500]
    design: {kind: lhs, train: 2000, validation: 500, test: 500}
    trials: 10

  # The paper's own surrogate, for comparison: its Table 1, with the steel area that its annex implies.
  slab-moment-quadratic:
    of: *moment
    inputs:
      fc_mpa: [15, 80]
      fy_mpa: [100, 1000]
      cover_mm: [20, 70]
      thickness_mm: [100, 300]
      steel_area_mm2: [300, 500]
    design: {kind: lhs, train: 2000, validation: 500, test: 500}
    family: polynomial
    params: {degree: 2, regularization: 0}

model:
  - surrogate: slab-bar-temperature
  - {builtin: logistic_steel, with: {temperature_c: iso_temperature_c}}
  - formula: {fy_mpa: 581 * yield_factor}
  - surrogate: slab-moment

analyses:
  iso834:
    kind: distribution
    of: moment_knm
    quantiles: [1e-1, 1e-2, 1e-3, 1e-4]
    method: sobol
    samples: 2097152
    verify: 2000                                            # true runs, to correct for the surrogates' error

  parametric:
    kind: distribution
    of: moment_knm
    quantiles: [1e-1, 1e-2, 1e-3, 1e-4]
    method: sobol
    samples: 2097152
    verify: 2000
    model:
      - surrogate: slab-bar-temperature
      - {builtin: logistic_steel, with: {temperature_c: parametric_temperature_c}}
      - formula: {fy_mpa: 581 * yield_factor}
      - surrogate: slab-moment

  iso834-failure:
    kind: reliability
    limit_state: moment_knm - 15                            # an applied moment of 15 kNm, as an example
    cov: 0.02
    verify: 500
