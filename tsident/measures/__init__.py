"""From estimates to performance measures, verdicts, comparisons and regression checks. Nothing here draws."""
