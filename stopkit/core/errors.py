"""The errors that stopkit raises, and the checks on input that most values share."""

import inspect
import math
import sys
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from types import FunctionType, MethodType
from typing import Any

_MOST_SHOWN, _MOST_SHOWN_BITS = 60, 190


class InputError(ValueError):
    """Something given to stopkit is wrong. The message is one line: the cause and the fix."""


class PolicyError(RuntimeError):
    """A policy broke the rules of the loop."""


def suggest(word: object, known: Iterable[str]) -> str:
    """Return "did you mean ...?" for a near miss, or else the list of choices."""
    from difflib import get_close_matches

    choices = sorted(known)
    if close := get_close_matches(str(word).lower(), choices, n=1):
        return f"did you mean {close[0]!r}?"
    return f"choose from {', '.join(choices)}" if choices else "there are none to choose from"


def shown(value: object) -> str:
    """Return a value for a one-line message, however long it is."""
    if isinstance(value, int) and value.bit_length() > _MOST_SHOWN_BITS:
        return f"a number of about {round(value.bit_length() * math.log10(2))} digits"
    text = " ".join(repr(value).split())
    return text if len(text) <= _MOST_SHOWN else f"{text[: _MOST_SHOWN - 3]}..."


def whole(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    """Return the ``value`` of the argument ``name`` as an int from ``least`` to ``most``.

    >>> whole("samples", 1e3)
    1000
    """
    if type(value) is int and least <= value <= most:
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        result = int(value) if isinstance(value, Integral) else float(value)
        if result > most:
            limit = f"{most:,}" if most < 1e15 else f"10^{round(math.log10(most))}"
            raise InputError(f"{name} can be at most {limit}, got {shown(value)}")
        if result >= least and result % 1 == 0:
            return int(result)
    raise InputError(f"{name} must be a whole number of at least {least}, got {shown(value)}")


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return the ``value`` of the argument ``name``, if it is finite and from ``low`` to ``high``.

    >>> number("growth", 2, low=1)
    2.0
    """
    if type(value) is float and low <= value <= high and math.isfinite(value):
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        huge = isinstance(value, int) and abs(value) > sys.float_info.max
        result = math.inf if huge else float(value)
        if math.isfinite(result) and low <= result <= high:
            return result
    within = f" of at least {low:g}" if high == math.inf else f" from {low:g} to {high:g}"
    raise InputError(
        f"{name} must be a finite number{within if low > -math.inf else ''}, got {shown(value)}"
    )


def positive(name: str, value: object) -> float:
    """Return the ``value`` of the argument ``name`` as a float, if it is finite and above 0.

    >>> positive("scale", 2)
    2.0
    """
    if (result := number(name, value)) <= 0:
        raise InputError(f"{name} must be above 0, got {value!r}")
    return result


def probability(name: str, value: object) -> float:
    """Return the ``value`` of the argument ``name``, if it lies strictly between 0 and 1.

    >>> probability("level", 0.95)
    0.95
    """
    if not 0 < (result := value if type(value) is float else number(name, value)) < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, got {value!r}")
    return result


def choice(name: str, value: object, known: Iterable[str]) -> str:
    """Return the ``value`` of the argument ``name``, if it is one of ``known``.

    >>> choice("side", "lower", ["lower", "upper"])
    'lower'
    """
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{name} cannot be {value!r}; {suggest(value, known)}")
    return value


def checked(check: Callable[..., object], *limits: Any) -> Callable[[Any, Any, Any], None]:
    """Make an attrs validator of a ``check`` such as ``whole``, which also gets ``limits``.

    None passes where it is the field's default.

    >>> import attrs
    >>> patience = attrs.field(default=2, validator=checked(whole, 1, 10))
    """

    def validate(_: Any, field: Any, value: Any) -> None:
        if value is not None or field.default is not None:
            check(field.alias, value, *limits)

    return validate


def check_bounds(bounds: object) -> tuple[float, float]:
    """Return declared bounds as two floats, if they are finite and in order."""
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise InputError(f"bounds must be (low, high), got {shown(bounds)}")
    low, high = number("bounds", bounds[0]), number("bounds", bounds[1])
    if low >= high:
        raise InputError(f"bounds must have the lower first, got ({low:g}, {high:g})")
    return low, high


def check_call(name: str, function: object, arguments: str) -> None:
    """Refuse what cannot be called with the ``arguments`` that are listed."""
    if not callable(function):
        raise InputError(f"{name} must be a function of ({arguments}), got {shown(function)}")
    if not takes(function, len(arguments.split(","))):
        raise InputError(f"{name} must take ({arguments}), and takes {inspect.signature(function)}")


def takes(function: Callable[..., object], count: int) -> bool:
    """Return whether a function can be called with ``count`` arguments, as far as it says."""
    bound = isinstance(function, MethodType)
    plain = function.__func__ if isinstance(function, MethodType) else function
    if isinstance(plain, FunctionType) and not vars(plain):  # the usual case, and far quicker
        code = plain.__code__
        if code.co_argcount == count + bound and not code.co_kwonlyargcount:
            return True
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*[None] * count)
    except TypeError:
        return False
    return True
