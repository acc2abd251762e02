# The n needed for 80% power on a VAR(1) cross-lag. `tsident plan cross-lag.yaml --power 0.8` finds it.
seed: 1
replications: 1000
sample_sizes: [50, 100, 200, 400]

models:
  var1:
    family: varma
    ar: [[0.5, 0.2], [0.0, 0.4]]         # ar1_12 is the effect of yesterday's second series on today's first.
    cov: [[1, 0.3], [0.3, 1]]
    mean: [0, 0]
    tests: {ar1_12: 0, ar1_21: 0}        # The second null is true, which gives the test's size.
