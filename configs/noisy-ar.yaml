# An AR(1) seen through noise: the naive AR(1), ARMA(1,1), the full model, and the model with the noise known.
seed: 1
replications: 1000
sample_sizes: [100, 400]
reference: full                          # Precision is relative to this estimator's.

models:
  noisy:
    family: dlm
    level: none
    ar_order: 1
    values: {ar1: 0.7, sigma2_ar: 1, sigma2_obs: 1}

estimators:
  # Another family on the same series. `target` says what its ar1 is meant to estimate.
  - {method: exact_ml, name: naive, fit: {family: arima, order: [1, 0, 0]}, target: {ar1: ar1}}
  - {method: exact_ml, name: arma11, fit: {family: arima, order: [1, 0, 1]}, target: {ar1: ar1}}
  - {method: exact_ml, name: full}
  - {method: exact_ml, name: known_noise, fixed: [sigma2_obs]}   # Held at its true value.
