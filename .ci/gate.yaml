# The accuracy gate: `tsident check .ci/gate.yaml --baseline .ci/baseline.csv`.
# After a deliberate change to an estimator or to this file, renew the baseline as docs/ci.md describes.
name: gate
seed: 2015
replications: 2000
sample_sizes: [200]

models:
  ar2: {ar: [0.2, 0.3]}
  arma11: {ar: [0.6], ma: [0.3], mean: 10}

estimators:
  - yule_walker
  - burg
  - hannan_rissanen
  - conditional_ml
  - whittle
  - exact_ml
  - {method: exact_ml, name: exact_ml_local, search: local}
