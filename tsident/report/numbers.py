"""Numbers as text."""

import math

ABSENT = "–"


def with_error(value: float, error: float) -> str:
    """Such as "-0.008 (0.002)": the error to one digit, or two if the first is 1, and the value to the same place."""
    if not math.isfinite(value) or not error > 0 or math.isinf(error):
        return brief(value)
    place = math.floor(math.log10(error / 1.95))
    size = max(abs(value), error)
    power = 0 if 1e-5 <= size < 1e6 and place > -8 else math.floor(math.log10(size))
    decimals = min(power - place, 15)
    value_text, error_text = (f"{round(x / 10.0**power, decimals) + 0.0:.{max(decimals, 0)}f}" for x in (value, error))
    suffix = f"e{power}" if power else ""
    return f"{value_text}{suffix} ({error_text}{suffix})"


def brief(value: float, digits: int = 3) -> str:
    """To a few significant digits, trailing zeros kept."""
    if math.isnan(value):
        return ABSENT
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    power = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    if -5 < power < 7:
        return f"{value:.{max(digits - 1 - power, 0)}f}"
    return f"{value / 10.0**power:.{digits - 1}f}e{power}"


def fixed(value: float, decimals: int = 2) -> str:
    return f"{round(value, decimals) + 0.0:.{decimals}f}" if math.isfinite(value) else brief(value)


def percent(share: float) -> str:
    return ABSENT if math.isnan(share) else f"{share:.1%}"


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else fixed(p, 3)
