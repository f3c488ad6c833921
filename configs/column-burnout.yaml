# A column can fail hours after a fire has burnt out, as heat still travels inwards and cooling costs it more strength.
name: column-burnout
description: Probability that a 400 mm concrete column fails at any time in a fully developed natural fire.
seed: 0

variables:
  fire_load_mj_m2: {dist: gumbel, mean: 780, cov: 0.3, low: 160}    # a dwelling, by EN 1991-1-2 Annex E
  opening_factor: {dist: uniform, low: 0.03, high: 0.08}
  concrete_eps: {dist: normal, mean: 0, sd: 1}                      # quantiles of the strengths when hot
  steel_eps: {dist: normal, mean: 0, sd: 1}
  cover_mm: {dist: beta, mean: 35, sd: 5}
  eccentricity_mm: {dist: lognormal, mean: 30, cov: 0.25}
  permanent_kn: {dist: normal, mean: 600, cov: 0.1}
  imposed_kn: {dist: gumbel, mean: 60, cov: 0.95}
  model_factor: {dist: lognormal, mean: 1, cov: 0.15}               # assumed: true over computed capacity

surrogates:
  column-burnout-capacity:
    of:
      - builtin: concrete_column_burnout_capacity
        with:
          fire: parametric
          strength_model: logistic
          width_mm: 400
          length_mm: 4000
          out_of_straightness_mm: 10
          bars_per_side: 3
          bar_diameter_mm: 20
          fc_mpa: 38
          fy_mpa: 560
          max_iterations: 1000
    design: {kind: sobol, spread: variables, train: 600, validation: 100, test: 100, calibration: 39}
    trials: 6

model:
  - surrogate: column-burnout-capacity

analyses:
  capacity: {kind: distribution, of: burnout_capacity_kn, quantiles: [0.01, 0.1, 0.5], samples: 100000, verify: 200}
  failure:
    kind: reliability
    limit_state: model_factor * burnout_capacity_kn - permanent_kn - imposed_kn
    verify: 600
