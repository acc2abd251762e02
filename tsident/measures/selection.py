"""How often each information criterion picks the true ARMA order."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tsident.families.process import Process
from tsident.inference.orders import CRITERIA, Orders
from tsident.measures.moments import ratio, share_error


def selection_rows(
    chunks: Iterable[Mapping[str, np.ndarray]], orders: Orders, process: Process
) -> list[dict[str, Any]]:
    """A row for each criterion. The shares are of the series that could be fitted."""
    picks: dict[str, Counter[tuple[int, int]]] = {name: Counter() for name in CRITERIA}
    for columns in chunks:
        for name, counter in picks.items():
            counter.update(zip(columns[f"p.{name}"].tolist(), columns[f"q.{name}"].tolist(), strict=True))
    truth = None if process.own else orders.least_holding(process.model, process.typical)
    rows = []
    for name, counter in picks.items():
        failures = counter.pop((-1, -1), 0)
        total = counter.total()
        correct = larger = other = np.nan
        if truth and total:
            holding = sum(n for (p, q), n in counter.items() if p >= truth[0] and q >= truth[1])
            correct, larger, other = np.array([counter[truth], holding - counter[truth], total - holding]) / total
        commonest, count = counter.most_common(1)[0] if total else ((None, None), 0)
        rows.append(
            {
                "criterion": name,
                "true_p": truth and truth[0],
                "true_q": truth and truth[1],
                "replications": total + failures,
                "failures": failures,
                "correct_share": correct,
                "correct_mcse": float(share_error(correct, total)),
                "overfit_share": larger,
                "other_share": other,
                "commonest_p": commonest[0],
                "commonest_q": commonest[1],
                "commonest_share": float(ratio(count, total)),
            }
        )
    return rows
