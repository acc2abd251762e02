# Size and power of the Dickey-Fuller test, through a generator and a test of your own.
seed: 1
replications: 2000
sample_sizes: [50, 100, 250]
verdicts: false

models:
  near_unit_root:
    simulate: dickey_fuller.py:autoregression    # No built-in family has a root of exactly 1 among its values.
    values: {ar1: 1}
    vary: {ar1: [0.8, 0.85, 0.9, 0.95, 1]}       # At 1 the null is true, which gives the test's size.
    order: [1, 0, 0]                             # What is fitted. The function's ar1 is this model's true ar1.
    fit_mean: true

estimators:
  - dickey_fuller.py:dickey_fuller

figures: {max_sweep: 0}                          # The sweep's maps and power curves only.
