# GARCH(1,1) as alpha1 goes to 0.
# Without alpha1 the variance is the constant omega / (1 - beta1), and no amount of data can split that into omega
# and beta1. Just above 0, it takes a very long series.
seed: 1986
replications: 500
sample_sizes: [1000, 10000]

models:
  returns:                  # Clear volatility clusters, as in daily returns.
    family: garch
    omega: 0.1
    alpha: [0.15]
    beta: [0.75]
  fading:
    family: garch
    omega: 0.1
    alpha: [0.0]
    beta: [0.75]
    vary:
      alpha1: [0.0, 0.01, 0.025, 0.05, 0.1]

estimators: [exact_ml]
posterior: {datasets: 2}
