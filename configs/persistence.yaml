# GARCH(1,1) persistence in small samples, after Hwang and Valls Pereira (2006).
seed: 1
replications: 1000
sample_sizes: [250, 500, 1000, 2000]

models:
  garch:
    family: garch
    omega: 0.05
    alpha: [0.1]
    beta: [0.85]
    derived:
      persistence: alpha1 + beta1
