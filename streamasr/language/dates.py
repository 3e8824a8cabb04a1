"""The value of a birth date."""

import calendar
import datetime


def birth_value(year: int, month: int, day: int, is_ambiguous: bool) -> dict[str, int | bool]:
    """A year of two digits is the latest that is not in the future.

    A date that cannot be a birth date was misheard or misspoken, so it is `ambiguous` too.
    """
    now = datetime.date.today()
    today = now.year, now.month, now.day
    if year < 100:
        year += 2000 if (2000 + year, month, day) <= today else 1900
    is_possible = day <= calendar.monthrange(year, month)[1] and (year, month, day) <= today
    return {"year": year, "month": month, "day": day, "ambiguous": is_ambiguous or not is_possible}
