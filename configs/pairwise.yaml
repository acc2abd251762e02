# What does a pseudo-likelihood lose against exact ML? Pairs of values up to 2 or 6 apart stand in for the whole series.
seed: 1
replications: 1000
sample_sizes: [1000]
posterior: false
verdicts: false

models:
  ar2: {ar: [0.2, 0.3]}
  ma2: {ma: [0.2, -0.2]}
  strong_ma1: {ma: [0.7]}

estimators:
  - exact_ml
  - {method: pairwise_ml, name: pairs_2, lags: 2}
  - {method: pairwise_ml, name: pairs_6, lags: 6}
