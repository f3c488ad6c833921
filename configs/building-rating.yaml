name: building-rating
description: The fire rating that a steel-framed building of shops, offices and flats needs, and the cheapest protection.
variables:
  thermal_inertia: 720
  section_factor_per_m: 126
  critical_temperature_c: 550
model:
  - builtin: time_equivalence
analyses:
  rating:
    kind: risk
    compartments: building-rating/compartments.csv
    target_beta: 4.4
  # The costs are made up, in one currency.
  cheapest:
    kind: cost
    compartments: building-rating/compartments.csv
    limit_state: rating_min - equivalent_time_min
    design: {rating_min: {from: 30, to: 240, step: 15}, sprinklers: [0, 1]}
    investment: total_floor_area_m2 * (0.4 * rating_min + 25 * sprinklers)
    failure_cost: 2e8
    discount_rate: 0.02
