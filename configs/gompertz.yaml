# A population counted with error, after Auger-Méthé and others (2016): a map over the ratio of the two variances.
seed: 1
replications: 300
sample_sizes: [100]
verdicts: {replications: 300}

models:
  gompertz:
    family: statespace
    shocks: {w: q, v: r}                 # Each shock's variance: of the process, and of the count.
    states:
      x: a + c * x[-1] + w               # The log of the abundance. Density dependence is strongest at c = 0.
    observed:
      y: x + v
    values: {a: 0.4, q: 1}               # No result depends on the units, so with q = 1, r is the ratio.
    vary:
      r: [0.1, 0.3, 1, 3, 10]
      c: [0.3, 0.5, 0.7, 0.9]
