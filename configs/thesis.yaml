# The simulation study of Vimalajeewa (2015), with MCMC beside it.
# docs/thesis.md sets the results against the thesis's own.
name: thesis
seed: 2015
replications: 1000
sample_sizes: [200, 1000]   # The thesis says 200, but its tables agree with 1000.

# True models, with R's signs. The thesis starts every series from zeros.
models:
  ar2: {ar: [0.2, 0.3], start: zero}
  ma2: {ma: [0.2, -0.2], start: zero}
  arma21: {ar: [0.2, 0.3], ma: [0.2], sigma2: 1.0, start: zero}

estimators:
  - yule_walker             # For AR models only; skipped for the others.
  - conditional_ml
  # What Matlab's garchfit amounts to here: one climb of the conditional likelihood, with a constant.
  - {method: conditional_ml, name: conditional_ml_mean, fit_mean: true, search: local}
  - exact_ml                # The global maximum.
  - {method: exact_ml, name: exact_ml_local, search: local}   # One climb from zero, as R's arima makes.

posterior: {datasets: 20}   # MCMC on the first 20 series of each model and n.
