# "An unbiased method for probabilistic fire safety engineering, requiring a limited number of model evaluations",
# practical application 3. The variables are those of its Tables 7 and 12.
name: me-mdrm-frame
description: Shear and sway of a portal frame after 30 min of ISO 834 from 61 runs, beside Monte Carlo.

variables:
  column_fc_mpa: {dist: lognormal, mean: 78.6, cov: 0.15}
  column_fy_mpa: &bars {dist: lognormal, mean: 581.4, cov: 0.07}
  column_concrete_eps: &quantile {dist: normal, mean: 0, sd: 1}
  column_steel_eps: *quantile
  column_cover_mm: &cover {dist: beta, mean: 25, sd: 5}
  column_steel_area_mm2: {dist: normal, mean: 3217, cov: 0.02}
  beam_fc_mpa: {dist: lognormal, mean: 57.1, cov: 0.15}
  beam_fy_mpa: *bars
  beam_concrete_eps: *quantile
  beam_steel_eps: *quantile
  beam_bottom_cover_mm: *cover
  beam_top_cover_mm: *cover
  beam_side_cover_mm: {dist: beta, mean: 35, sd: 5}
  beam_bottom_area_mm2: &area {dist: normal, mean: 628.3, cov: 0.02}
  beam_top_area_mm2: *area

model:
  - builtin: concrete_portal_frame
    with:
      time_min: 30
      strength_model: beta
      span_mm: 5000                                         # these four are assumed: the paper has only a figure
      height_mm: 4000
      bases: fixed
      beam_load_kn_m: 10
      column_width_mm: 300
      column_bars_per_side: 2
      column_bar_diameter_mm: 32
      beam_width_mm: 160
      beam_depth_mm: 300
      beam_bar_diameter_mm: 20

analyses:
  shear: {kind: distribution, of: shear_kn, quantiles: [0.01, 0.5, 0.99], method: me_mdrm}
  shear-monte-carlo: {kind: distribution, of: shear_kn, quantiles: [0.01, 0.5, 0.99], samples: 10000}
  sway: {kind: distribution, of: sway_mm, quantiles: [0.01, 0.5, 0.99], method: me_mdrm}
  sway-monte-carlo: {kind: distribution, of: sway_mm, quantiles: [0.01, 0.5, 0.99], samples: 10000}

comparisons:
  Shear: {analyses: [shear-monte-carlo, shear]}
  Sway: {analyses: [sway-monte-carlo, sway]}
