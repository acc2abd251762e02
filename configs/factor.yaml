# One factor behind three series. It is unidentified until its scale is held, and then its sign must be settled too.
seed: 1
replications: 500
sample_sizes: [200]
verdicts: {replications: 500}

models:
  free: &factor
    family: statespace
    shocks: {w: q, v1: r1, v2: r2, v3: r3}
    states:
      f: c * f[-1] + w
    observed:
      y1: g1 * f + v1
      y2: g2 * f + v2
      y3: g3 * f + v3
    values: {c: 0.7, q: 1, g1: 1, g2: 0.8, g3: -0.5, r1: 0.5, r2: 0.5, r3: 0.5}
    derived: {common1: g1^2 * q}         # Determined in all three models.
  variance_held:
    <<: *factor
    fixed: [q]                           # At its true value.
  loading_held:
    <<: *factor
    fixed: [g1]
