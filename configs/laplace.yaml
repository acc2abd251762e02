# Where Laplace's approximation is biased and the true likelihood is not: a hidden AR(1) behind three trials at a time.
seed: 1
replications: 200
sample_sizes: [150, 600]
posterior: false
verdicts: false

models:
  trials:
    family: statespace
    shocks: {w: q}
    states:
      x: c * x[-1] + w
    observed:
      y: binomial(3, logistic(m + x))
    values: {c: 0.6, q: 2, m: 0}

estimators:
  - {method: exact_ml, search: local}
  - {method: laplace_ml, search: local}
