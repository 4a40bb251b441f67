"""Seeded properties: however a table is saved it reads the same, and no damage gives a traceback."""

import contextlib
import csv
import io
from datetime import timedelta

from hypothesis import given, settings
from hypothesis import strategies as st

from bus.errors import InputError
from components.tables.table import from_datetime
from tests.support.tables import numbers, table_of, utc

SEEDED = settings(derandomize=True, deadline=None, max_examples=120)
START = utc("2024-02-28 22:00")


@SEEDED
@given(
    cents=st.lists(st.none() | st.integers(-9000, 300_000), min_size=3, max_size=12),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0")]),
    form=st.sampled_from(["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H.%M"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    titles=st.sampled_from([[], [["Export of 2024"]], [["Site", "7"], []]]),
    absent=st.sampled_from(["unavailable", "-", "n/a", "-32768"]),
    shuffler=st.randoms() | st.none(),
)
def test_however_it_is_saved(cents, separator, marks, form, encoding, line_end, quoting, titles, absent, shuffler):
    values = [1.25, *(None if amount is None else amount / 100 for amount in cents)]
    moments = [START + timedelta(minutes=45 * row) for row in range(len(values))]
    spelling = str.maketrans({".": marks[0], ",": marks[1]})
    cells = [absent if value is None else f"{value:,.2f}".translate(spelling) for value in values]
    rows = [[f"{moment:{form}}", cell, "7"] for moment, cell in zip(moments, cells, strict=True)]
    if shuffler:
        shuffler.shuffle(rows)
    writer = csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerows([*titles, ["Tid", "Värme [kW]", "Steg"], *rows])
    series = table_of(text.getvalue().encode(encoding)).require("Värme [kW]")
    assert (series.times.tolist(), numbers(series)) == ([from_datetime(moment) for moment in moments], values)


SOUND = [
    "Date;Time;T [°C];P\n27.10.2024;02:30;5,5;1\n27.10.2024;02:00;-1,5;-\n27.10.2024;03:00;2;3\n",
    "entity_id,state,last_changed\na,1,2024-01-15T10:00:00Z\nb,on,2024-01-15T10:00:00Z\na,2,2024-01-15T11:00:00Z\n",
    "t [s]\tx\n0\t1\n60\t2\n",
    "Year,Month,Day,Hour,x\n2024,3,31,1,5\n2024,3,31,24,6\n",
    "MTU (CET),x\n31/03/2024 01:00 - 31/03/2024 03:00,1\n31/03/2024 03:00 - 04:00,2\n",
]


@settings(SEEDED, max_examples=400)
@given(
    text=st.sampled_from(SOUND),
    edits=st.lists(
        st.tuples(st.integers(0, 110), st.integers(0, 12), st.text('09,;.:-" \n\te²x', max_size=4)), max_size=3
    ),
)
def test_damage_gives_a_table_or_a_message(text, edits):
    for place, length, new in edits:
        text = text[:place] + new + text[place + length :]
    with contextlib.suppress(InputError):
        table = table_of(text, "Europe/Oslo")
        assert all((series.times[1:] > series.times[:-1]).all() for series in table.series)
