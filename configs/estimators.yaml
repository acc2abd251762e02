# Every ARMA estimator, on an easy model and on two with a root near the unit circle.
seed: 7
replications: 500
sample_sizes: [50, 150, 450]

models:
  arma11: {ar: [0.6], ma: [0.3], mean: 10}
  near_unit_root: {ar: [1.48, -0.49]}   # Inverse roots 0.98 and 0.5.
  near_unit_ma: {ma: [-0.9]}            # Many samples have no moment estimate.

estimators:
  - yule_walker
  - burg
  - moments
  - innovations
  - hannan_rissanen
  - least_squares
  - conditional_ml
  - unconditional_ls
  - whittle
  - exact_ml
  - {method: exact_ml, name: exact_ml_profile, interval: profile}
  - {method: mcmc, chains: 4, draws: 500, warmup: 200}
