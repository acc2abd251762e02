# Long memory beside an AR root.
# Both raise the spectrum at low frequencies, so d and ar1 trade off. Alone, d is easy to estimate, but beside a
# positive ar1 a few hundred observations often cannot tell long memory from none.
seed: 1981
replications: 400
sample_sizes: [200, 1000]

models:
  noise: {family: arfima, d: 0.3}
  with_ar:
    family: arfima
    d: 0.3
    ar: [0.0]
    vary:
      ar1: [-0.5, 0.3, 0.7]

estimators:
  - exact_ml
  - whittle
  - gph                     # Needs no ARMA order, and pays for that in variance and in bias.
posterior: {datasets: 2}
