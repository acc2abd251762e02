"""How often each information criterion picks the true ARMA order."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tsident.estimators.order_grid import CRITERIA, largest
from tsident.families.arima.model import MAX_LAG, MAX_ORDER, Arima
from tsident.families.spec import Process


def selection_rows(chunks: Iterable[Mapping[str, np.ndarray]], model: Arima, process: Process) -> list[dict[str, Any]]:
    """A row for each criterion. The shares are of the series that could be fitted."""
    picks: dict[str, Counter[tuple[int, int]]] = {name: Counter() for name in CRITERIA}
    for columns in chunks:
        for name, counter in picks.items():
            counter.update(zip(columns[f"p.{name}"].tolist(), columns[f"q.{name}"].tolist(), strict=True))
    truth = _true_order(model, process)
    rows = []
    for name, counter in picks.items():
        failures = counter.pop((-1, -1), 0)
        if not (total := counter.total()):
            continue
        correct = larger = other = np.nan
        if truth:
            holding = sum(n for (p, q), n in counter.items() if p >= truth[0] and q >= truth[1])
            correct, larger, other = np.array([counter[truth], holding - counter[truth], total - holding]) / total
        (commonest, count), *_ = counter.most_common(1)
        rows.append(
            {
                "criterion": name,
                "true_p": truth and truth[0],
                "true_q": truth and truth[1],
                "replications": total + failures,
                "failures": failures,
                "correct_share": correct,
                "correct_mcse": np.sqrt(correct * (1 - correct) / total),
                "overfit_share": larger,
                "other_share": other,
                "commonest_p": commonest[0],
                "commonest_q": commonest[1],
                "commonest_share": count / total,
            }
        )
    return rows


def _true_order(model: Arima, process: Process) -> tuple[int, int] | None:
    """The least order at which the model holds the truth, if there is one."""
    seasonal_reach = model.period * max(sum(model.seasonal_order[:2]), model.seasonal_order[2])
    widest = largest(model, min(MAX_ORDER, MAX_LAG - seasonal_reach - model.order[1]))
    if (values := widest.embed(process.model, np.array(process.values))) is None:
        return None
    p, q = (len(np.trim_zeros(values[widest.blocks[name]], "b")) for name in ("ar", "ma"))
    return p, q
