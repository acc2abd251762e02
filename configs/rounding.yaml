# Rounding ignored against rounding modelled: an AR(1) that is recorded to the nearest 1, 2 or 3 shock SDs.
seed: 1
replications: 200
sample_sizes: [200]
posterior: false
verdicts: false

models:
  rounded:
    family: statespace
    shocks: {w: q}
    states:
      x: c * x[-1] + w
    observed:
      y: m + x
    recorded: {round: 1}
    values: {c: 0.8, q: 1, m: 0}
    vary: {recorded.round: [1, 2, 3]}

estimators:
  - {method: exact_ml, name: modelled, search: local, particles: 32}
  - {method: exact_ml, name: ignored, fit: {recorded: null}}       # The values are taken as exact.

figures: {max_sweep: 0}
