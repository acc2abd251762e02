# A case study: the thesis's internet users, under two good models and five over-fitted ones.
# Each is fitted to the data, sampled by MCMC, and then taken as the truth of a simulation.
name: internet
seed: 2015
replications: 500
dataset: internet           # For your own series: data: {file: sales.csv, column: total, transform: log}
forecast: 10
holdout: 10

models:                     # All are fitted to the first differences.
  arma11: {order: [1, 1, 1]}
  ar3: {order: [3, 1, 0]}
  arma21: {order: [2, 1, 1]}
  arma31: {order: [3, 1, 1]}
  arma12: {order: [1, 1, 2]}
  arma13: {order: [1, 1, 3]}
  arma23: {order: [2, 1, 3]}

estimators: [exact_ml]
