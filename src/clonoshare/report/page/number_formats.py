"""Numbers in the words of the page."""

from __future__ import annotations

import math

MISSING = "–"


def is_missing(value: float | None) -> bool:
    return value is None or math.isnan(value)


def number(value: float | None) -> str:
    """A count or an expectation. Only a true zero reads "0".

    >>> [number(value) for value in (0, 1e-9, 0.034, 7, 12.345, 1234.5678, None)]
    ['0', '<0.01', '0.03', '7', '12.3', '1,235', '–']
    """
    if value is None or is_missing(value):
        return MISSING
    if math.isinf(value):
        return "∞"
    if abs(value) >= 100 or value == round(value):
        return f"{value:,.0f}"
    if abs(value) >= 1:
        return f"{value:.1f}"
    return f"{value:.2f}" if abs(value) >= 0.01 else "<0.01"


def interval(lower: float, upper: float) -> str:
    """
    >>> interval(3, 1200), interval(5, 5)
    ('3–1,200', '5–5')
    """
    return MISSING if is_missing(lower) else f"{number(lower)}–{number(upper)}"


def estimate(expected: float, lower: float, upper: float) -> str:
    """
    >>> estimate(12.34, 9, 16), estimate(5, 5, 5)
    ('12.3 (9–16)', '5')
    """
    if is_missing(lower) or lower == expected == upper:
        return number(expected)
    return f"{number(expected)} ({interval(lower, upper)})"


def signed(value: float) -> str:
    """A difference, to three digits or the nearest whole number.

    >>> [signed(value) for value in (-1234.5, 0.012345, 0, -2.5e-5)]
    ['−1,234', '+0.0123', '0', '−0.000025']
    """
    if is_missing(value):
        return MISSING
    if math.isinf(value) or abs(value) >= 100 or value == 0:
        size = number(abs(value))
    else:
        size = f"{abs(value):.{2 - math.floor(math.log10(abs(value)))}f}".rstrip("0").rstrip(".")
    return size if value == 0 else f"+{size}" if value > 0 else f"−{size}"


def percent(share: float) -> str:
    """Never rounds to none or to all.

    >>> [percent(share) for share in (0, 1e-5, 0.0678, 0.99999, 1)]
    ['0%', '<0.1%', '6.8%', '>99.9%', '100%']
    """
    if is_missing(share):
        return MISSING
    if share in (0, 1):
        return f"{share:.0%}"
    return "<0.1%" if share < 0.001 else ">99.9%" if share > 0.999 else f"{share:.1%}"


def fraction(value: float) -> str:
    return MISSING if is_missing(value) else f"{value:.3f}"


def probability(value: float) -> str:
    """
    >>> probability(0.0312), probability(2.5e-7), probability(1)
    ('0.031', '2.5e-07', '1')
    """
    return MISSING if is_missing(value) else f"{value:.2g}"
