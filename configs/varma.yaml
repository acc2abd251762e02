# Different VARMA coefficients that give one and the same process.
# Matrices are written row by row, one for each lag.
seed: 1969
replications: 200
sample_sizes: [200, 1000]

models:
  var1:
    family: varma
    ar: [[[0.5, 0.1], [0.4, 0.5]]]
    cov: [[1.0, 0.3], [0.3, 1.0]]
  varma11:                  # [ar1, ma1] has full rank, and no factor is shared.
    family: varma
    ar: [[[0.5, 0.1], [0.4, 0.5]]]
    ma: [[[0.4, -0.2], [0.1, 0.3]]]
    cov: [[1.0, 0.3], [0.3, 1.0]]
  exchangeable:             # The second series is white noise, and so equals its own shock. Its last value can enter
    family: varma           # through ar1 or through ma1: only ar1_12 + ma1_12 and ar1_22 + ma1_22 count.
    ar: [[[0.5, 0.4], [0.0, 0.0]]]
    ma: [[[0.3, 0.4], [0.0, 0.0]]]
  nearly:                   # A little memory in the second series identifies the model, but only in theory.
    family: varma
    ar: [[[0.5, 0.4], [0.0, 0.1]]]
    ma: [[[0.3, 0.4], [0.0, 0.0]]]

estimators:
  - exact_ml
  - least_squares           # These two fit the VAR only.
  - yule_walker
