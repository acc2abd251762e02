# How often a local search misses the highest maximum, over random ARMA truths. After Wheeler's study for arima2.
seed: 1
replications: 300
sample_sizes: [50, 200]
verdicts: false

# Each series has a truth of its own. A draw that is not stationary and invertible is made again.
models:
  arma11:
    ar: [0]
    ma: [0]
    draw: {ar1: &any {uniform: [-1, 1]}, ma1: *any}
  arma22:
    ar: [0, 0]
    ma: [0, 0]
    draw: {ar1: *any, ar2: *any, ma1: *any, ma2: *any}
  arma33:
    ar: [0, 0, 0]
    ma: [0, 0, 0]
    draw: {ar1: *any, ar2: *any, ar3: *any, ma1: *any, ma2: *any, ma3: *any}

# The answer is `local misses` (in summary.csv, `local_miss_share`): how often the global search ends higher.
estimators:
  - {method: exact_ml, name: global}
  - {method: exact_ml, name: local, search: local}
