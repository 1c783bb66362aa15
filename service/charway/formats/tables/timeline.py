"""Finding the columns that say when each row happened, and reading them."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from charway.errors import InputError
from charway.formats.tables.cells import is_missing, name_key
from charway.formats.tables.numbers import is_numeric, read_numbers
from charway.formats.tables.table import Column, Table, listed
from charway.formats.tables.times import (
    DATE_ORDERS,
    DAY_MS,
    Stamp,
    day_number,
    range_start,
    split_stamp,
)

Kind = Literal["stamp", "date", "clock"]

_TIME_WORDS = {"time", "timestamp", "date", "datetime", "ts", "epoch", "unix", "datum", "zeit"}
_START_WORDS = {"start", "started", "begin", "from", "pickup", "pick", "depart", "departure"}
_REQUEST_WORDS = {"request", "requested"}
_END_WORDS = {"end", "ended", "stop", "to", "drop", "dropoff", "finish", "updated", "duration"}
_UNITS_MS = {
    **dict.fromkeys(("hour", "hours", "hr", "hourofday"), 3_600_000),
    **dict.fromkeys(("minute", "minutes", "min"), 60_000),
    **dict.fromkeys(("second", "seconds", "sec"), 1000),
}
_DATE_PARTS = ("year", "month", "day")
_ORDER_ALIASES = {"dayfirst": "dmy", "monthfirst": "mdy", "yearfirst": "ymd"}


class Times(NamedTuple):
    values: NDArray[np.datetime64]
    """In milliseconds on the file's own clock, with NaT where a cell is missing."""
    columns: list[Column]


def read_times(
    table: Table, *, time_column: str | None = None, date_order: str | None = None
) -> Times | None:
    """Each row's time, or None if no column tells it. `time_column` may be "date,time"."""
    if date_order is not None:
        date_order = _ORDER_ALIASES.get(name_key(date_order), name_key(date_order))
        if date_order not in DATE_ORDERS:
            raise InputError(f"--date-order must be one of {', '.join(DATE_ORDERS)}")
    columns = _choose(table) if time_column is None else _named(table, time_column)
    if not columns:
        return None
    table.notes.append(f"Times come from {listed(columns)}.")
    parts = [column for column in columns if name_key(column.name) in _DATE_PARTS]
    sources = columns
    if len(parts) == len(_DATE_PARTS):
        parts.sort(key=lambda column: _DATE_PARTS.index(name_key(column.name)))
        dates = ["-".join(cells) for cells in zip(*(part.cells for part in parts), strict=True)]
        sources = [Column("year-month-day", dates), *(c for c in columns if c not in parts)]
    total = _milliseconds(table, sources[0], date_order)
    for column in sources[1:]:
        total += _milliseconds(table, column, date_order, clock_only=True)
    missing = np.isnan(total)
    values = np.where(missing, 0, total).round().astype(np.int64).astype("datetime64[ms]")
    values[missing] = np.datetime64("NaT")
    return Times(values, columns)


def _named(table: Table, names: str) -> list[Column]:
    if "," in names and not table.find(names):
        return [table.column(name.strip()) for name in names.split(",")]
    column = table.column(names)
    kind = _kind(column)
    if kind in ("date", "clock"):
        others = [c for c in table.columns if {kind, _kind(c)} == {"date", "clock"}]
        if len(others) == 1:
            return [column, *others] if kind == "date" else [*others, column]
    return [column]


def _choose(table: Table) -> list[Column]:
    kinds = {column: _kind(column) for column in table.columns}
    stamps, dates, clocks = (
        [column for column in table.columns if kinds[column] == kind]
        for kind in ("stamp", "date", "clock")
    )
    # Spreadsheets show a bare date with 00:00:00 after it.
    if stamps and not (clocks and all(map(_is_midnight, stamps))):
        return _start(table, stamps)
    parts = [column for name in _DATE_PARTS if (column := table.find(name))]
    day = _start(table, dates or stamps) or (parts if len(parts) == len(_DATE_PARTS) else [])
    units = [c for c in table.columns if name_key(c.name) in _UNITS_MS and is_numeric(c)]
    found = day + (_start(table, clocks) or units)
    unread = [c for c in table.columns if name_key(c.name) in _TIME_WORDS and c not in found]
    # A column that says it holds the time is read, and so explained, rather than passed over.
    return found if clocks or units else found + unread[:1]


def _start(table: Table, columns: list[Column]) -> list[Column]:
    """Of several columns of times, the one at which a period or a trip starts."""
    if len(columns) <= 1:
        return columns
    for chosen in (
        [column for column in columns if column.mentions(_REQUEST_WORDS)],
        [column for column in columns if column.mentions(_START_WORDS)],
        [column for column in columns if not column.mentions(_END_WORDS)],
    ):
        if len(chosen) == 1:
            return chosen
    raise InputError(
        f"{table.source} has times in {listed(columns)}; choose one with --time-column"
    )


def _kind(column: Column) -> Kind | None:
    sample = column.sample()
    if is_numeric(column) and not column.mentions(_TIME_WORDS):
        return None
    stamps = [stamp for cell in sample if (stamp := split_stamp(range_start(cell)))]
    dated = [s for s in stamps if any(day_number(s.day, o) is not None for o in DATE_ORDERS)]
    if 2 * len(dated) > len(sample):
        return "date" if all(stamp.clock_ms is None for stamp in dated) else "stamp"
    return "clock" if 2 * sum(not stamp.day for stamp in stamps) > len(sample) else None


def _is_midnight(column: Column) -> bool:
    return not any(stamp and stamp.clock_ms for stamp in map(split_stamp, column.sample()))


def _milliseconds(
    table: Table, column: Column, order: str | None, *, clock_only: bool = False
) -> NDArray[np.float64]:
    kind = _kind(column)
    if kind is None and is_numeric(column) and name_key(column.name) in _UNITS_MS:
        return _count_of_units(table, column)
    stamps: dict[str, Stamp] = {}
    for cell in dict.fromkeys(column.cells):
        if is_missing(cell):
            continue
        stamp = split_stamp(range_start(cell) if kind == "clock" else cell)
        if stamp is None or (clock_only and stamp.clock_ms is None):
            raise table.fault(column, column.cells.index(cell), "is not a valid time")
        if not stamp.day and kind != "clock":
            raise table.fault(column, column.cells.index(cell), "has no date")
        stamps[cell] = stamp
    if kind == "clock" and not clock_only:
        table.notes.append("The times have no date, so they count from 1970-01-01.")
    days = {} if clock_only else _days(table, column, stamps, order)
    offsets = {stamp.offset_ms for stamp in stamps.values() if stamp.offset_ms is not None}
    base = min(offsets, default=0)
    if len(offsets) > 1:
        table.notes.append(f"UTC offsets vary; all times are moved to UTC{base / 3.6e6:+g}.")
    values = {
        cell: days.get(day, 0) * DAY_MS + (clock or 0) - (0 if offset is None else offset - base)
        for cell, (day, clock, offset) in stamps.items()
    }
    return np.array([values.get(cell, np.nan) for cell in column.cells], dtype=float)


def _count_of_units(table: Table, column: Column) -> NDArray[np.float64]:
    values = read_numbers(table, column) * _UNITS_MS[name_key(column.name)]
    if (beyond := np.abs(values) > 100 * 365 * DAY_MS).any():
        raise table.fault(column, int(beyond.argmax()), "is more than a century")
    return values


def _days(
    table: Table, column: Column, stamps: dict[str, Stamp], order: str | None
) -> dict[str, int]:
    """The day number of each date in the column, under the one order that fits them all."""
    cell_of = {stamp.day: cell for cell, stamp in reversed(stamps.items()) if stamp.day}
    texts = sorted(cell_of)
    readings = {
        name: {text: day for text in texts if (day := day_number(text, name)) is not None}
        for name in ([order] if order else DATE_ORDERS)
    }
    fitting = {name: days for name, days in readings.items() if len(days) == len(texts)}
    if not fitting:
        best = max(readings, key=lambda name: len(readings[name]))
        row = next(
            row
            for row, cell in enumerate(column.cells)
            if cell in stamps and stamps[cell].day not in readings[best]
        )
        flag = "--date-order" if order or readings[best] else "--time-column"
        raise table.fault(column, row, f"is not a valid date (see {flag})")
    chosen, days = next(iter(fitting.items()))
    if order or all(other == days for other in readings.values()):
        return days
    reason = "no other order fits"
    if any(other != days for other in fitting.values()):
        chosen, reason = _likely_order(fitting, texts) or ("", "")
    if not chosen:
        flags = " or ".join(f"--date-order {name}" for name in fitting)
        text = next(t for t in texts if len({other[t] for other in fitting.values()}) > 1)
        row = column.cells.index(cell_of[text])
        raise table.fault(column, row, f"does not show the order of day and month; say {flags}")
    table.notes.append(f"Dates are read {DATE_ORDERS[chosen]}: {reason} (see --date-order).")
    return fitting[chosen]


def _likely_order(
    readings: dict[str, dict[str, int]], texts: Sequence[str]
) -> tuple[str, str] | None:
    """The order, and why, when several give valid dates."""
    dates = {
        name: np.unique(list(days.values())).astype("datetime64[D]")
        for name, days in readings.items()
    }
    runs = [name for name, days in dates.items() if (np.diff(days).astype(int) == 1).any()]
    if len(runs) == 1:
        return runs[0], "only that order gives consecutive days"
    if "dmy" in readings and all("." in text for text in texts):
        return "dmy", "dates with dots are written so"
    if all(len(days) == 1 for days in dates.values()):
        return next(iter(readings)), "a guess, but with one day it changes only the label"
    return None
