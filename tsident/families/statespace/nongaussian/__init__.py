"""State-space models whose series are counts, yes-or-no answers, heavy-tailed, volatile, or known to an interval."""
