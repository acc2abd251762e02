# Stochastic volatility: how many returns does it take to find the persistence of their log variance?
seed: 1
replications: 100
sample_sizes: [250, 1000]
posterior: false
verdicts: {replications: 100}

models:
  returns:
    family: statespace
    shocks: {w: q}
    states:
      h: c * h[-1] + w
    observed:
      y: normal(0, exp(m + h))
    values: {c: 0.95, q: 0.07, m: 0}

estimators: [exact_ml, laplace_ml]
