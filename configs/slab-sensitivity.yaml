# Karaki, Hawileh and Kodur, "Probabilistic-based approach for evaluating the thermal response of concrete slabs
# under fire loading". The variables are those of its Table 2 and of the text that follows it.
name: slab-sensitivity
description: Which of 13 variables govern the temperatures of a 150 mm slab, and how often it gets too hot.
seed: 0

variables:
  fuel_mj_m2: {dist: gumbel, mean: 780, cov: 0.3, low: 0}
  firefighting_index: {dist: uniform, low: 0.148, high: 3.37}   # the paper gives the range of its discrete values
  opening_factor: {dist: uniform, low: 0.02, high: 0.2}
  thermal_inertia: {dist: uniform, low: 1150, high: 2200}
  floor_ratio: {dist: uniform, low: 0.18, high: 0.35}
  conductivity_eps: {dist: normal, mean: 0, sd: 1}              # quantiles of the Weibull and gamma properties
  specific_heat_eps: {dist: normal, mean: 0, sd: 1}
  density_kg_m3: {dist: normal, mean: 2400, cov: 0.25, low: 10}
  convection_w_m2k: {dist: uniform, low: 10, high: 100}
  emissivity: {dist: uniform, low: 0.2, high: 0.95}
  steel_conductivity_eps: {dist: normal, mean: 0, sd: 1, high: 5}
  steel_specific_heat_j_kgk: {dist: uniform, mean: 606, cov: 0.17}  # the steel's properties are those at 400 °C
  steel_density_kg_m3: {dist: normal, mean: 7800, cov: 0.1, low: 100}
  thickness_mm: 150
  moisture_pct: 0                                               # the paper's specific heat has no separate peak
  smeared_steel_mm: 0.54                                        # ten bars of 8 mm in 930 mm
  smeared_axis_mm: 29
  smeared_layer_mm: 8
  time_over_peak: 1                                             # the paper does not say how long its analyses ran
  past_peak_min: 0

model:
  - &load
    formula:
      fire_load_mj_m2: 0.8 * 1.5 * fuel_mj_m2 * firefighting_index
      steel_conductivity_w_mk: 60 - 18.3 * exp(0.206 * steel_conductivity_eps)
  - &fire {builtin: parametric_fire}
  - &time {formula: {time_min: "min(time_over_peak * peak_time_min + past_peak_min, 2880)"}}
  - &bar
    builtin: slab_temperature
    with: &heat {fire: parametric, thermal_model: weibull_gamma, depth_mm: 29}
    as: {max_temperature_c: bar_temperature_c}
  - &top {builtin: slab_temperature, with: {<<: *heat, depth_mm: 150}, as: {max_temperature_c: top_temperature_c}}
  - formula: {utilization: "max(bar_temperature_c / 593, top_temperature_c / 140)"}

analyses:
  by-depth:
    kind: sensitivity
    of: &depths [face_temperature_c, bar_temperature_c, middle_temperature_c, top_temperature_c]
    samples: 4096
    split: ventilation_controlled
    model:
      - *load
      - *fire
      - *time
      - {builtin: slab_temperature, with: {<<: *heat, depth_mm: 0}, as: {max_temperature_c: face_temperature_c}}
      - *bar
      - {builtin: slab_temperature, with: {<<: *heat, depth_mm: 75}, as: {max_temperature_c: middle_temperature_c}}
      - *top

  over-time:
    kind: sensitivity
    of: [bar_temperature_c, top_temperature_c]
    samples: 1024
    over: {time_over_peak: [0.25, 0.5, 1, 1.5, 2.5]}

  # The paper's Table 4. Each curve keeps its own temperatures, where the paper scales all to one peak.
  choice-of-fire:
    kind: sensitivity
    of: *depths
    samples: 1024
    variables:
      fire: {dist: discrete, values: [parametric, hydrocarbon, iso834]}
      time_min: {dist: discrete, values: [60, 90, 120]}
      varied: {dist: discrete, values: [0, 1]}                  # random or nominal thermal properties
      opening_factor: 0.04                                      # with these, the parametric fire heats until time_min
      thermal_inertia: 1675
      floor_ratio: 0.25
      steel_specific_heat_j_kgk: 606
      steel_density_kg_m3: 7800
    groups:
      thermal_model: [varied, conductivity_eps, specific_heat_eps, density_kg_m3, convection_w_m2k, emissivity]
    model:
      - formula:
          fire_load_mj_m2: time_min / 60 * opening_factor / 0.2e-3 / floor_ratio
          conductivity_eps: varied * conductivity_eps
          specific_heat_eps: varied * specific_heat_eps
          density_kg_m3: where(varied, density_kg_m3, 2400)
          convection_w_m2k: where(varied, convection_w_m2k, 25)
          emissivity: where(varied, emissivity, 0.7)
      - {builtin: slab_temperature, with: {thermal_model: weibull_gamma, depth_mm: 0}, as: {temperature_c: face_temperature_c}}
      - {builtin: slab_temperature, with: {thermal_model: weibull_gamma, depth_mm: 29}, as: {temperature_c: bar_temperature_c}}
      - {builtin: slab_temperature, with: {thermal_model: weibull_gamma, depth_mm: 75}, as: {temperature_c: middle_temperature_c}}
      - {builtin: slab_temperature, with: {thermal_model: weibull_gamma, depth_mm: 150}, as: {temperature_c: top_temperature_c}}

  # The paper's Table 5, until the gas peaks and until four hours later.
  failure:
    kind: fragility
    limit_state: 1 - utilization
    method: monte_carlo
    cov: 0.03
    variables: {firefighting_index: 1}
    grid: {past_peak_min: [0, 240], firefighting_index: [3.37, 2.25, 1.37, 0.99]}

  # Its β comes from its Eq. 10, which takes the temperature as lognormal.
  case-1: &case {kind: distribution, of: utilization, threshold: 1, quantiles: [], samples: 4096, variables: {firefighting_index: 3.37}}
  case-2: {<<: *case, variables: {firefighting_index: 2.25}}
  case-3: {<<: *case, variables: {firefighting_index: 1.37}}
  case-4: {<<: *case, variables: {firefighting_index: 0.99}}
