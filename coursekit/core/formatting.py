"""Write a number to the digits that its error supports."""

import math


def with_error(value: float, error: float) -> str:
    """Write the error to two significant digits, and the value to match: 0.8862 ± 0.0046."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value:.6g} ± {error:.2g}"
    # A float holds about 15 digits, however small the error is.
    place = max(_exponent(error, 2) - 1, _exponent(value, 15) - 14 if value else -400)
    value = round(value, -place) + 0.0
    if max(abs(value), error) >= 1e-3 and error < 1e5:
        decimals = max(0, -place)
        shown = round(error, -place)
        return f"{value:.{decimals}f} ± " + (f"{shown:.{decimals}f}" if shown else f"{error:.1e}")
    if value == 0:
        return f"0 ± {error:.1e}"
    return f"{value:.{max(0, _exponent(value, 15) - place)}e} ± {error:.1e}"


def from_logarithm(log_value: float, relative_error: float) -> str:
    """Write ``exp(log_value)``, which need not fit in a float, with its relative error."""
    exponent, fraction = divmod(log_value / math.log(10), 1)
    decimals = 5
    if relative_error > 0:
        decimals = min(9, max(0, math.ceil(-math.log10(min(relative_error, 1)))))
    digits, _, carry = f"{10**fraction:.{decimals}e}".partition("e")
    percent = float(f"{100 * relative_error:.2g}")
    return f"{digits}e{int(exponent) + int(carry):+d} ± {percent:g}%"


def _exponent(x: float, digits: int) -> int:
    """The power of ten of ``x`` once rounded to so many digits: 0.0996 becomes 0.10."""
    return int(f"{x:.{digits - 1}e}".partition("e")[2])
