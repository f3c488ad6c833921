# An external solver as the true model. It needs CalculiX: on Debian, the package calculix-ccx.
name: calculix-section
description: The temperature of a column's corner bar from CalculiX, beside the built-in solver's.
seed: 0
units: {difference: K}

variables:
  time_min: {dist: uniform, low: 30, high: 120}
  conductivity_factor: {dist: beta, mean: 1, sd: 0.1}
  specific_heat_factor: {dist: beta, mean: 1, sd: 0.06}
  emissivity: {dist: uniform, low: 0.5, high: 0.9}

surrogates:
  calculix-bar-temperature:
    of:
      - &calculix
        command: [ccx, -i, section]
        templates: {section.inp: calculix-section/section.inp}
        depends: [calculix-section/mesh.inp]
        outputs:
          bar_temperature_c: {file: section.dat, pattern: '^ +\d+ +(\S+)$'}
        timeout_s: 300
    design: {kind: sobol, train: 40, validation: 10, test: 10, calibration: 19}
    trials: 8

analyses:
  bar-temperature:
    kind: distribution
    model: [{surrogate: calculix-bar-temperature}]
    of: bar_temperature_c
    quantiles: [0.5, 0.99]

  against-built-in:
    kind: distribution
    model:
      - *calculix
      - {builtin: section_temperature, with: {width_mm: 300, x_mm: 40, y_mm: 40}}
      - formula: {difference: abs(bar_temperature_c - temperature_c)}
    of: difference
    quantiles: [0.5]
    samples: 10
