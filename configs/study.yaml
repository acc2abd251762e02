# A small study to start from.
# `tsident plan study.yaml` shows what theory predicts, and `tsident run study.yaml` runs it.
seed: 1
replications: 1000          # Series for each model and sample size.
sample_sizes: [100, 400]

# True models, with R's signs: y(t) = ar1 y(t-1) + ... + e(t) + ma1 e(t-1) + ...
models:
  ar1: {ar: [0.7]}
  arma11:
    ar: [0.6]
    ma: [-0.3]
    sigma2: 1.0
    # mean: 10                    # Simulate, and fit, a mean.
    # order: [2, 0, 1]            # Fit another order than the true one.
    # noise: {student_t: 5}       # Heavy tails.
    # vary: {ma1: [-0.5, 0, 0.5]} # One model for each value.

estimators:
  - exact_ml
  - conditional_ml
  # Also: yule_walker, burg, moments, innovations, hannan_rissanen, least_squares, unconditional_ls, whittle, mcmc.
  # - {method: exact_ml, name: profile, interval: profile}

# posterior: {datasets: 20}       # MCMC on the first series, set beside theory and simulation.
# order_selection: {max_order: 2} # How often AIC, AICc and BIC pick the true order.
# figures: pdf
