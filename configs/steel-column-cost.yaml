# Chaudhary, Gernay and Van Coile, "Cost-optimization based target reliability for fire design of insulated steel
# columns". The variables are those of its Table 1. It gives neither the section factor nor the compartment.
name: steel-column-cost
description: The insulation of a W14×109 column that has the lowest lifetime cost, and the reliability that follows.
seed: 0
units: {lifetime_cost: $, mean_fire_load: MJ/m², nominal_opening: m^½}
accept:
  thick_coat: This study repeats the paper, which takes EN 1993-1-2 Eq. 4.27 with the inner perimeter.

variables:
  insulation_ratio: {dist: lognormal, mean: 1, cov: 0.2}    # each ratio is a variable over its mean
  fire_load_ratio: {dist: gumbel, mean: 1, cov: 0.3, low: 0}
  opening_ratio: {dist: normal, mean: 1, cov: 0.1}
  insulation_eps: {dist: normal, mean: 0, sd: 1}            # one quantile for its three thermal properties
  steel_eps: {dist: normal, mean: 0, sd: 1}
  permanent_kn: {dist: normal, mean: 2903, cov: 0.1}
  imposed_kn: {dist: gamma, mean: 248.8, cov: 0.95}
  resistance_error: {dist: lognormal, mean: 1.1, cov: 0.1}
  load_error: {dist: lognormal, mean: 1, cov: 0.1}
  section_factor_per_m: 87.8                                # the contour, heated on three sides
  area_mm2: 20645
  inertia_mm4: 1.8606e8
  buckling_length_mm: 3840.2                                # 0.7 × 5486
  fy_mpa: 345
  modulus_mpa: 200000

surrogates:
  # Logarithms spread the runs evenly over the decades that the study spans.
  steel-peak-temperature:
    of:
      - builtin: protected_steel_temperature
        with:
          fire: parametric
          section_perimeter_mm: 1813                        # three sides
          insulation_mm: exp(log_insulation)
          fire_load_mj_m2: exp(log_fire_load)
          opening_factor: exp(log_opening)
    outputs: [max_temperature_c]
    inputs:
      log_insulation: [1.1, 4.9]                            # 3 to 134 mm
      log_fire_load: [3.4, 8.7]                             # 30 to 6000 MJ/m²
      log_opening: [-3.8, -1.25]                            # 0.022 to 0.29
      insulation_eps: [-5, 5]
    design: {kind: sobol, train: 3000, validation: 500, test: 500}
    family: neural
    # The fire jumps where it turns from fuel to ventilation control; regularization keeps that error local.
    params: {activation: tanh, optimizer: lbfgs, regularization: 1e-3, max_iterations: 2500, patience: 20}
    trials: 3                                               # over depth and width

model:
  - formula:
      log_insulation: log((nominal_mm + 1.6) * insulation_ratio)
      log_fire_load: log(mean_fire_load * fire_load_ratio)
      log_opening: log(nominal_opening * opening_ratio)
  - surrogate: steel-peak-temperature@champion
  - formula: {temperature_c: "min(max(max_temperature_c, 20), 1200)"}   # from 1200 °C, steel carries nothing
  - builtin: logistic_steel
  - builtin: steel_column_resistance
  - formula: {margin_kn: resistance_error * resistance_kn - load_error * (permanent_kn + imposed_kn)}

analyses:
  # The paper's worked example, its Figure 3.
  example: &cost
    kind: cost
    limit_state: margin_kn
    variables: {mean_fire_load: 800, nominal_opening: 0.04, xi: 3}
    design: {nominal_mm: {from: 6, to: 60, step: 1}}
    investment: 132 * nominal_mm / 25.4                     # $132 an inch, for the whole column
    failure_cost: xi * 3618                                 # ξ times the cost of the column
    fire_rate: 2.5e-3
    discount_rate: 0.02
    obsolescence_rate: 0.02
    cov: 0.025
    verify: 600                                             # true runs, to correct for the surrogate's error
    derived:
      - {builtin: steel_column_critical_temperature, with: {load_kn: 2903 + 0.3 * 1244}}
      - {builtin: protected_steel_rating, with: {insulation_mm: nominal_mm, section_perimeter_mm: 1813}}

  office:
    <<: *cost
    variables: {mean_fire_load: 420, nominal_opening: 0.04}
    scenarios: {xi: [3, 20]}

  targets:
    <<: *cost
    variables: {}
    verify: 28800                                           # 360 for each fire, which its two optima share
    scenarios:
      mean_fire_load: {from: 100, to: 1600, step: 100}
      nominal_opening: [0.04, 0.08, 0.12, 0.16, 0.2]
      xi: [3, 20]

  fragility:
    kind: fragility
    limit_state: margin_kn
    cov: 0.025
    verify: 5800
    grid:
      mean_fire_load: [500, 1500]
      nominal_opening: [0.04, 0.08, 0.12, 0.16, 0.2]
      nominal_mm: {from: 6, to: 60, step: 2}
