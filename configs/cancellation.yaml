# ARMA(1,1) across the line ma1 = -ar1, where the roots cancel and the series is white noise.
seed: 11
replications: 400
sample_sizes: [200, 1000]

models:
  arma11:
    ar: [0.0]
    ma: [0.0]
    vary:
      ar1: [-0.8, -0.6, -0.4, -0.2, 0.0, 0.2, 0.4, 0.6, 0.8]
      ma1: [-0.8, -0.6, -0.4, -0.2, 0.0, 0.2, 0.4, 0.6, 0.8]
  crossing:                 # One finer cut through the line, at ar1 = 0.5.
    ar: [0.5]
    ma: [0.0]
    vary:
      ma1: [-0.9, -0.8, -0.7, -0.6, -0.55, -0.5, -0.45, -0.4, -0.3, -0.2, -0.1, 0.0]

estimators: [exact_ml]
