"""Times as files spell them: numbers, clock times and dates."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from pathlib import Path

from emulator.common.errors import InputError, warn
from emulator.common.units import NS_PER_S

LAST_SECOND = 4e9

_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+):(\d+(?:\.\d*)?)")
_MINUTES = re.compile(r"(\d+):([0-5]\d(\.\d*)?)")
_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[AP]M)?"
    r"\s*(?:Z|UTC|GMT)?\s*(?P<zone>[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_DATED = re.compile(r"(?:[A-Za-z]{3},? )?(\w+)([-/. ])(\w+)(?:\2|, )(\d+)(?:[T_]|,? +)(\d+:.*)")
_COMPACT = re.compile(r"(?:19|20)\d{6}T\d{6}.*|\d{4}-\d\d-\d\d[T ]\d[^:]*")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class _UnitUnknownError(ValueError):
    pass


@lru_cache(maxsize=4096)
def parse_time(text: str, unit_s: float | None = None, day_first: bool = True) -> int:
    """Nanoseconds from a number, [days:]h:mm:ss, mm:ss.s or a date and time. Raises ValueError."""
    try:
        seconds = _seconds(text, unit_s, day_first)
        if abs(seconds) < LAST_SECOND:
            return round(seconds * NS_PER_S)
    except _UnitUnknownError:
        raise ValueError(
            "could be minutes and seconds, or hours and minutes; set mobility.time_unit_s to 1 "
            "or to 60"
        ) from None
    except (ArithmeticError, ValueError):
        raise ValueError(
            "is not a number, a clock time such as 00:01:40.5, or a date with its time such as "
            "2024-05-31 18:00:01"
        ) from None
    raise ValueError("is too large for seconds; mobility.time_unit_s gives a table another unit")


def _seconds(text: str, unit_s: float | None, day_first: bool) -> Decimal:
    unit = Decimal(repr(unit_s or 1.0))
    if ":" not in text and not _COMPACT.fullmatch(text):
        return Decimal(text) * unit
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, rest = (Decimal(part or 0) for part in clock.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + rest
    if clock := _MINUTES.fullmatch(text):
        if not clock[3] and unit_s is None:
            raise _UnitUnknownError
        return (60 * Decimal(clock[1]) + Decimal(clock[2])) * unit
    if dated := _DATED.fullmatch(text):
        return _since_1970(_midnight(dated, day_first)) + _time_of_day(dated[5])
    if _TIME_OF_DAY.fullmatch(text):
        return _time_of_day(text)
    return _since_1970(datetime.fromisoformat(text))


def _since_1970(moment: datetime) -> Decimal:
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.fromtimestamp(0, UTC)
    return Decimal(since // timedelta(microseconds=1)) / 10**6


def _midnight(dated: re.Match[str], day_first: bool) -> datetime:
    first, _, second, third, _ = dated.groups()
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif second.isalpha() or (day_first and not first.isalpha()):
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    number = _MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month)
    century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
    return datetime(int(year) + century, number, int(day))


def _time_of_day(text: str) -> Decimal:
    if not (clock := _TIME_OF_DAY.fullmatch(text)):
        raise ValueError
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = Decimal((clock["second"] or "0").replace(",", "."))
    if hour > (12 if clock["half"] else 24) or minute > 59 or second >= 61:
        raise ValueError
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].upper() == "PM" else 0)
    if zone := clock["zone"]:
        sign = -1 if zone[0] == "-" else 1
        hour, minute = hour - int(zone[:3]), minute - sign * int(zone[3:].lstrip(":") or 0)
    return (hour * 60 + minute) * 60 + second


def is_day_first(path: Path, times: Iterable[str]) -> bool:
    """Whether 03/04/2024 is in April. `times` is read only for as long as that is in doubt."""
    doubtful: dict[tuple[str, ...], str] = {}
    for text in times:
        dated = _DATED.fullmatch(text)
        if not (dated and re.fullmatch(r"\d\d?/\d\d?", f"{dated[1]}/{dated[3]}")):
            if doubtful or not text:
                continue
            return True
        first, second = int(dated[1]), int(dated[3])
        if dated[2] == "." or max(first, second) > 12:
            return dated[2] == "." or first > 12
        doubtful.setdefault(dated.group(1, 3, 4), text)
    unlike = [text for (first, second, _), text in doubtful.items() if int(first) != int(second)]
    if unlike:
        found = f"{path}: the date in '{unlike[0]}' could have the day first, or the month."
        remedy = 'Set mobility.date_order to "day-first" or "month-first".'
        if len(doubtful) > 1:  # then the time between samples depends on it
            raise InputError(f"{found} {remedy}")
        warn(f"{found} It is read with the day first. {remedy}")
    return True
