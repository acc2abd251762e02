# Additive outliers, against a robust estimator of your own.
seed: 1
replications: 1000
sample_sizes: [200]

models:
  dirty:
    ar: [0.6]
    outliers: {share: 0.05, size: 5}     # 5% of the values are off by `size` SDs of the shock, up or down.
    vary: {outliers.size: [0, 2, 4, 6, 8]}

estimators:
  - exact_ml
  - {method: "robust_ar.py:robust", batched: true}

figures: {max_sweep: 0}                  # The sweep's maps only.
