# Forecasts from a misspecified AR, against the true ARMA.
seed: 1
replications: 2000
sample_sizes: [50, 200]
forecast: 6                              # Score forecasts of 6 further values.

models:
  arma11: {ar: [0.6], ma: [0.6]}

estimators:
  - {method: exact_ml, name: arma11}
  - {method: exact_ml, name: ar1, fit: {order: [1, 0, 0]}}
  - {method: exact_ml, name: ar4, fit: {order: [4, 0, 0]}}
