# Your own estimator: statsmodels' ARIMA beside exact_ml, on the same series.
# This config runs the code in statsmodels_arima.py. Read such a file before you run a config that names it.
name: statsmodels
seed: 1
replications: 200           # statsmodels fits one series at a time, so start small.
sample_sizes: [100]

models:
  arma11: {ar: [0.6], ma: [-0.3]}

estimators:
  - exact_ml
  # file.py:function, relative to this config. Any further key, such as maxiter, is passed to the function.
  - {method: "statsmodels_arima.py:fit", name: statsmodels, maxiter: 200}
