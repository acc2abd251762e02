# An interrupted time series with AR(1) errors: coverage and power for the step, by least squares and by exact ML.
seed: 1
replications: 1000
sample_sizes: [48, 96]

models:
  policy:
    ar: [0.4]
    mean: 0
    trend: true
    interventions: [{name: step, at: 50%}]       # Halfway, whatever n is.
    effects: {trend: 0.1}
    vary: {step: [0, 0.5, 1, 1.5, 2]}            # At 0 the null is true, which gives the test's size.
    tests: {step: 0}

estimators:
  - exact_ml
  # The same regression, with the errors taken to be independent.
  - {method: exact_ml, name: least_squares, fit: {order: [0, 0, 0]}, target: {step: step, trend: trend}}

figures: {max_sweep: 0}                          # The sweep's maps and power curves only.
