# Every family, with each key that bears on its series. series.json holds what release 0.1.0 drew from this config.
seed: 11
replications: 30
sample_sizes: [40]
models:
  ar: {ar: [0.5]}
  arma_from_zero: {ar: [0.2, 0.3], ma: [0.2], mean: 3, sigma2: 2, start: zero}
  arma_heavy_with_gaps: {ar: [0.6], ma: [-0.3], noise: {student_t: 5}, missing: 0.2}
  airline: {ma: [-0.4], sma: [-0.6], d: 1, seasonal_d: 1, period: 4}
  swept: {ar: [0.5], order: [2, 0, 1], vary: {ar1: [0.1, 0.9]}}
  level: {family: dlm, values: {sigma2_obs: 1, sigma2_level: 0.5}}
  structural:
    family: dlm
    seasonal: {period: 4, harmonics: 1}
    regressors: [{name: x, values: [1, 2, 3, 5, 4, 6, 2, 1, 0, 3, 1, 2, 3, 5, 4, 6, 2, 1, 0, 3,
                                    1, 2, 3, 5, 4, 6, 2, 1, 0, 3, 1, 2, 3, 5, 4, 6, 2, 1, 0, 9]}]
    interventions: [{name: law, at: 20}]
    values: {sigma2_obs: 1, sigma2_level: 0.1, sigma2_slope: 0.01, sigma2_seasonal: 0.2, x: 0.5, law: -2}
    missing: 0.1
  noisy_ar: {family: dlm, level: none, values: {sigma2_obs: 1, sigma2_ar: 1, ar1: 0.7}, start: zero}
  garch: {family: garch, omega: 0.1, alpha: [0.1], beta: [0.8], mean: 1}
  arch_heavy: {family: garch, alpha: [0.3, 0.2], noise: {student_t: 7}, start: zero}
  memory: {family: arfima, d: 0.3, mean: 2}
  memory_heavy: {family: arfima, d: -0.2, ma: [0.4], noise: {student_t: 6}}
  var: {family: varma, ar: [[[0.5, 0.1], [0.0, 0.3]]], mean: [1, 2]}
  varma: {family: varma, ar: [[[0.5, 0.1], [0.0, 0.3]]], ma: [[[0.2, 0], [0.1, 0.4]]], cov: [[1, 0.3], [0.3, 2]]}
