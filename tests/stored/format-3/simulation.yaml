seed: 1
replications: 6
verdicts: {replications: 12}
sample_sizes: [40]
forecast: 2
models:
  moving_average:
    family: statespace
    shocks: {e: q / 4}
    observed: {y: "m + e + th * e[-1]"}
    constraints: [invertible(e)]
    values: {m: 1, th: 0.5, q: 2}
    derived: {log_th: log(th)}
    tests: {th: 0}
