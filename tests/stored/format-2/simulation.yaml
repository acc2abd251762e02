seed: 1
replications: 6
verdicts: {replications: 12}
sample_sizes: [40]
forecast: 2
models:
  policy:
    ar: [0.4, 0]
    mean: 0
    interventions: [{name: step, at: 50%}]
    effects: {step: 1}
    outliers: {share: 0.05, size: 3}
    fixed: [ar2]
    derived: {half_life: log(0.5) / log(abs(ar1))}
    tests: {step: 0}
  drawn: {ar: [0], draw: {ar1: {uniform: [-0.5, 0.5]}}}
  equations:
    family: statespace
    shocks: {w: q, v: r}
    states: {x: "c * x[-1] + w"}
    observed: {y: x + v}
    values: {c: 0.7, q: 1, r: 0.5}
estimators:
  - exact_ml
  - {method: exact_ml, name: naive, models: [equations], fit: {family: arima, order: [1, 0, 0]}, target: {ar1: c}}
  - {method: mcmc, models: [drawn], chains: 2, draws: 20, warmup: 40, max_thin: 1}
