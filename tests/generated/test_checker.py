"""The checker finds each kind of fault. tsident's verdicts are replaced by ones written here."""

import pytest
import yaml

from tests.generated import checker
from tests.generated.generator import Case

MODEL = {
    "family": "statespace",
    "shocks": {"w": "q"},
    "observed": {"y": "g^2 * t + w + th * w[-1]"},
    "values": {"g": 2, "th": 0.3, "q": 1},
}
LOCAL = Case(0, 0, MODEL, 30, (), True, frozenset(), [{"g": -2}, {"th": 1 / 0.3, "q": 0.09}])
FLAT_MODEL = MODEL | {"observed": {"y": "g * w + th * t"}}
FLAT = Case(0, 0, FLAT_MODEL, 30, (), True, frozenset({"g", "q"}), [{"g": -2}])
REASON = "The model is identified only locally: the likelihood is exactly the same with {}, so it has two maxima. "
BOTH = "`ranges: {g: [0, .inf]}` and `constraints: [invertible(w)]` would settle it."


def faults(monkeypatch, case, verdict, reason="", unidentified="", once_cured="identified"):
    def ask(model, n, series):
        if model == case.model:
            return checker.Verdict(verdict, reason, frozenset(unidentified.split()), 0.0, series)
        return checker.Verdict(once_cured, "", frozenset(), 0.0, series)

    monkeypatch.setattr(checker, "ask", ask)
    return set(checker.check(case, 10).faults)


@pytest.mark.parametrize(
    ("reason", "expected"),
    [
        (REASON.format("th = 3.33 and q = 0.09") + BOTH, set()),
        (REASON.format("g = -2") + "`ranges: {g: [0, null], th: [-1, 1]}` would settle it.", set()),
        (REASON.format("g = -2") + "`constraints: [g > 0, abs(th) < 1]` would settle it.", set()),
        (REASON.format("g = -2") + "`ranges: {g: [0, .inf]}` would settle it.", {"cure"}),
        (REASON.format("g = -2") + "`constraints: [invertible(w)]` would settle it.", {"cure"}),
        (REASON.format("th = 3.33") + BOTH, {"false"}),
        (REASON.format("g = -1.5") + BOTH, {"false"}),
        (REASON.format("g = 2") + BOTH, {"false"}),
        ("The intervals are too short.", {"missed"}),
    ],
)
def test_of_a_model_that_is_identified_only_locally(monkeypatch, reason, expected):
    assert faults(monkeypatch, LOCAL, "weak", reason) == expected


def test_of_an_unidentified_model(monkeypatch):
    cure = "`fixed: {{{}}}` would settle it.".format
    assert faults(monkeypatch, FLAT, "weak") == {"verdict"}
    assert faults(monkeypatch, FLAT, "unidentified", unidentified="g") == {"parameters"}
    assert faults(monkeypatch, FLAT, "unidentified", cure("g: 2"), "g q") == set()
    assert faults(monkeypatch, FLAT, "unidentified", cure("q: 1"), "g q") == {"cure"}  # It leaves g's sign.
    assert faults(monkeypatch, FLAT, "unidentified", cure("th: 0.3"), "g q") == {"cure"}
    assert faults(monkeypatch, FLAT, "unidentified", cure("g: 2"), "g q", once_cured="unidentified") == {"cure"}


def test_a_saved_model_is_the_config_that_was_run(tmp_path):
    path = checker.save(checker.Outcome(FLAT, FLAT.unidentified, faults={"error": "Two\nlines"}), 10, tmp_path)
    assert yaml.safe_load(path.read_text()) == checker.config(FLAT_MODEL, 30, 10)
