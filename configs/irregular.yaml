# An Ornstein-Uhlenbeck process seen through noise, such as a mood: at even times, and at random ones.
seed: 1
replications: 500
sample_sizes: [100, 400]
verdicts: {replications: 500}

models:
  even: &process
    family: statespace
    shocks:
      w: s2 * (1 - exp(-2 * theta * dt))   # dt is the time since the last observation.
      v: r
    states:
      x: exp(-theta * dt) * x[-1] + w      # It returns to 0 at the rate theta, and has the variance s2.
    observed:
      y: mu + x + v
    ranges: {theta: [0, .inf], s2: [0, .inf]}
    values: {theta: 1, s2: 1, r: 0.3, mu: 5}
    derived: {half_life: log(2) / theta}
  random:
    <<: *process
    times: {exponential: 1}                # The same mean gap.
