# A random walk seen through noise.
# The weaker its shocks and the shorter the series, the more often maximum likelihood puts their variance at exactly
# zero: see `boundary_share` in identifiability.csv.
name: local-level
seed: 2015
replications: 1000
sample_sizes: [25, 50, 100, 400]

models:
  level:
    family: dlm
    values: {sigma2_obs: 1.0}
    vary:
      sigma2_level: [0, 0.001, 0.01, 0.1, 1]    # With unit noise, this is the signal-to-noise ratio.

estimators:
  - exact_ml                # Wald intervals, which an estimate of zero does not have.
  - {method: exact_ml, name: profile, interval: profile}
posterior: {datasets: 10}
