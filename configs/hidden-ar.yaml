# One hidden AR(1), seen as measurements, as counts and as yes-or-no answers: how long a series does each need?
# `tsident plan hidden-ar.yaml --sd 0.1 --no-simulate` gives the n for each parameter.
seed: 1
replications: 200
sample_sizes: [100, 400]
posterior: false
verdicts: {replications: 200}

models:
  measured:
    family: statespace
    shocks: {w: q, v: r}
    states: &hidden
      x: c * x[-1] + w
    observed:
      y: m + x + v
    values: {c: 0.8, q: 0.36, m: 0, r: 0.25}     # x has variance 1.
  counts:
    family: statespace
    shocks: {w: q}
    states: *hidden
    observed:
      y: poisson(exp(m + x))
    values: {c: 0.8, q: 0.36, m: 0}
  yes_or_no:
    family: statespace
    shocks: {w: q}
    states: *hidden
    observed:
      y: bernoulli(logistic(m + x))
    values: {c: 0.8, q: 0.36, m: 0}

estimators: [exact_ml]
