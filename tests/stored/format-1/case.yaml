seed: 1
replications: 12
dataset: nile
transform: log
forecast: 3
holdout: 5
models:
  arima: {order: [0, 1, 1]}
  dam: {family: dlm, interventions: [{name: dam, kind: step, at: 1899}]}
posterior: {chains: 2, draws: 20, warmup: 40, max_thin: 1}
