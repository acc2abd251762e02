seed: 1
replications: 12
sample_sizes: [80]
models:
  arma: {ar: [0.5], ma: [0.0], mean: 2, noise: {student_t: 8}, vary: {ma1: [0.2, 0.4]}}
  seasonal: {sma: [-0.5], seasonal_d: 1, period: 4, missing: 0.05}
  level: {family: dlm, values: {sigma2_obs: 1, sigma2_level: 0.5}}
  garch: {family: garch, omega: 0.5, alpha: [0.4]}
  memory: {family: arfima, d: 0.2}
  var: {family: varma, ar: [[[0.5, 0.1], [0.0, 0.3]]]}
estimators: [exact_ml, moments]
posterior: {datasets: 1, chains: 2, draws: 20, warmup: 40, max_thin: 1}
order_selection: {max_order: 1}
