# Every family, with each key that bears on its series. series.json holds what the release that added each model drew.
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
  # From 0.2.0.
  regression: {ar: [0.4], mean: 1, trend: true, interventions: [{name: step, at: 50%}], effects: {step: 1, trend: 0.1}}
  additive: {ar: [0.5], outliers: {share: 0.2, size: 5}}
  innovation: {ar: [0.5], outliers: {share: 0.2, size: 5, kind: innovation}}
  drawn: {ar: [0.5, 0.3], draw: {ar1: {uniform: [-1, 1]}}}
  gjr: {family: garch, omega: 0.1, alpha: [0.05], gamma: [0.1], beta: [0.8], df: 6}
  two_seasons: {family: dlm, seasonal: [4, 7], values: {sigma2_obs: 1, sigma2_seasonal_4: 0.1, sigma2_seasonal_7: 0.2}}
  var_with_gaps: {family: varma, ar: [[[0.5, 0.1], [0.0, 0.3]]], missing: 0.2}
  equations:
    family: statespace
    shocks: {w: q * dt, u: s, v: r}
    states: {level: "level[-1] + w", x: "c * x[-1] + u"}
    observed: {a: level + v, b: g * level + x}
    diffuse: [level]
    times: {exponential: 1}
    values: {q: 0.1, s: 1, r: 0.5, c: 0.6, g: 2}
  distributions:
    family: statespace
    shocks: {w: q, v: 1}
    states: {x: "c * x[-1] + w"}
    observed:
      counts: poisson(exp(1 + x))
      spread: negative_binomial(exp(1 + x), 3)
      yes_or_no: bernoulli(logistic(x))
      of_ten: binomial(10, logistic(x))
      returns: normal(0, exp(x))
      heavy: student_t(x, 1, 4)
      rounded: x + v
    recorded: {rounded: {round: 0.5}}
    values: {c: 0.7, q: 0.3}
