seed: 1
replications: 6
verdicts: {replications: 12}
dataset: nile
transform: log
forecast: 3
models:
  arima: {order: [0, 1, 1]}
posterior: {chains: 2, draws: 20, warmup: 40, max_thin: 1}
