# A case study of two series: front-seat and rear-seat casualties. The 1983 seat belt law applied to the front only.
seed: 1
replications: 100
verdicts: {replications: 100}
data: {dataset: casualties, column: [front, rear], transform: log}
forecast: 12
posterior: false

models:
  seats:
    family: statespace
    inputs: [law]                        # A column of the data: 1 from February 1983.
    shocks: {w: q_front, u: q_rear, v: r_front, e: r_rear}
    states:
      front_level: front_level[-1] + w
      rear_level: rear_level[-1] + b * w + u   # One shock in two equations makes them correlated.
      # Fixed seasonal patterns: any twelve months sum to zero.
      sf: -(sf[-1] + sf[-2] + sf[-3] + sf[-4] + sf[-5] + sf[-6] + sf[-7] + sf[-8] + sf[-9] + sf[-10] + sf[-11])
      sr: -(sr[-1] + sr[-2] + sr[-3] + sr[-4] + sr[-5] + sr[-6] + sr[-7] + sr[-8] + sr[-9] + sr[-10] + sr[-11])
    diffuse: [front_level, rear_level, sf, sr]
    observed:
      front: front_level + sf + law_front * law + v
      rear: rear_level + sr + law_rear * law + k * v + e
    derived: {front_change: exp(law_front) - 1, rear_change: exp(law_rear) - 1}
    tests: {law_front: 0, law_rear: 0}
