"""Each kind of table, as people and spreadsheets save it, gives what the clean file gives."""

import datetime as dt
import random
import re

import pandas as pd
import pytest

from crowdopt.instances import from_tables, generate, read, read_solution
from crowdopt.models import InputError
from support.same import assert_same

NAMES = ["Zoë", "007", "NA", "Jörg"]
START = dt.datetime(2024, 1, 1)


def clean_table(kind):
    draw = random.Random(1)

    def positions(step):
        times = [START + dt.timedelta(hours=9 + step * k) for k in range(40)]
        spot = [(round(40.7 + draw.random() / 30, 5), -74.01) for _ in range(7)]
        rows = [[name, time, *draw.choice(spot)] for name in NAMES for time in times]
        return [["user", "time", "lat", "lon"], *rows]

    if kind == "instance":
        rows = [[name, job, 1000.25 * job, job] for name in NAMES for job in (1, 2)]
        return [["agent", "job", "value", "weight"], *rows]
    if kind == "solution":
        return [["agent", "job"], ["Zoë", 1], ["007", 2]]
    if kind == "stations":
        rows = [
            [name, START + dt.timedelta(days=day), 10.5 * k, 0.25, draw.randint(1, 9999) / 4]
            for k, name in enumerate(NAMES)
            for day in range(16)
        ]
        return [["station", "date", "x", "y", "value"], *rows]
    return positions(8 if kind == "trace" else 25)


def as_text(rows, delimiter=",", end="\n", decimal=".", dates="%Y-%m-%d %H:%M", quote=""):
    def spell(cell):
        if isinstance(cell, dt.datetime):
            return cell.strftime(dates)
        return repr(cell).replace(".", decimal) if isinstance(cell, float) else str(cell)

    return "".join(delimiter.join(quote + spell(c) + quote for c in row) + end for row in rows)


def text_form(encoding="utf-8", change=lambda rows: rows, **spelling):
    def save(rows, path):
        path.with_suffix(".csv").write_bytes(as_text(change(rows), **spelling).encode(encoding))
        return path.with_suffix(".csv")

    return save


def workbook(rows, path):
    pd.DataFrame(rows[1:], columns=rows[0]).to_excel(path.with_suffix(".xlsx"), index=False)
    return path.with_suffix(".xlsx")


FORMS = {
    **{name: text_form(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "semicolons": text_form(delimiter=";", decimal=",", end="\r\n", dates="%d.%m.%Y %H:%M:%S"),
    "tabs": text_form("utf-16", delimiter="\t", end="\r", dates="%m/%d/%Y %I:%M %p"),
    "quoted": text_form(quote='"', decimal=",", dates="%d %b %Y, %H:%M"),
    "headers": text_form(change=lambda rows: [[f" {h.upper()} " for h in rows[0]], *rows[1:]]),
    "reordered": text_form(change=lambda rows: [["note", *row[::-1]] for row in rows]),
    "title": text_form(change=lambda rows: [["Our data"], [], *rows[:2], ["", ""], *rows[2:], []]),
    "workbook": workbook,
}


def load(kind, form, folder, rows=None, **settings):
    folder.mkdir()
    path = form(rows or clean_table(kind), folder / "pairs")
    if kind == "instance":
        (folder / "agents.csv").write_text(
            as_text([["agent", "capacity"], *([name, 5] for name in NAMES)]), encoding="utf-8"
        )
        return read(folder, **settings)
    if kind == "solution":
        tables = {"agents": [(name, 5) for name in NAMES], "pairs": clean_table("instance")[1:]}
        return read_solution(from_tables("gap", tables), path, **settings)
    if kind == "trace":
        return generate("once", source=path, workers=3, slots=9, slot_seconds=3e4, **settings)
    if kind == "log":
        return generate("pstasker", source=path, tasks=2, timezone="UTC", **settings)
    return generate("sparse", source=path, **settings)


@pytest.mark.parametrize("kind", ["instance", "solution", "trace", "log", "stations"])
@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_reads_like_the_clean_file(kind, form, tmp_path):
    clean = load(kind, text_form(), tmp_path / "clean")
    saved = load(kind, FORMS[form], tmp_path / "saved")
    if kind == "solution":
        assert saved.to_numpy().tolist() == [["Zoë", 1], ["007", 2]]
    else:
        assert_same(clean, saved)


def pairs(*values):
    rows = ([name, 1, value, 1] for name, value in zip(NAMES, values, strict=False))
    return [["agent", "job", "value", "weight"], *rows]


@pytest.mark.parametrize(
    ("cells", "settings", "values"),
    [
        (["1,234", "2,5"], {}, [1.234, 2.5]),
        (["1,234", "1,000.5"], {}, [1234, 1000.5]),
        (["1,234", "7"], {"decimal": "point"}, [1234, 7]),
        (["１２", "1 234"], {}, [12, 1234]),
    ],
)
def test_numbers_are_settled_by_their_column_or_an_option(cells, settings, values, tmp_path):
    instance = load("instance", text_form(quote='"'), tmp_path / "x", pairs(*cells), **settings)
    assert instance.tables["pairs"]["value"].tolist() == values


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1,234", "--set decimal=point"),
        ("nan", "value"),
        ("#DIV/0!", "not a number"),
        ("10²", "not a number"),
    ],
)
def test_a_doubtful_number_is_refused_with_its_row(cell, message, tmp_path):
    with pytest.raises(InputError, match=rf"pairs\.csv, row 3: .*{re.escape(message)}"):
        load("instance", text_form(quote='"'), tmp_path / "x", pairs("7", cell))


def test_a_doubtful_order_of_day_and_month_needs_the_option(tmp_path):
    rows = clean_table("trace")[:20]
    rows += [["007", *row[1:]] for row in rows[1:]] + [["NA", *row[1:]] for row in rows[1:]]
    form = text_form(dates="%d/%m/%Y %H:%M")
    with pytest.raises(InputError, match="--set date_order="):
        load("trace", form, tmp_path / "refused", rows)
    settled = load("trace", form, tmp_path / "settled", rows, date_order="dmy")
    assert_same(settled, load("trace", text_form(), tmp_path / "clean", rows))


@pytest.mark.parametrize("kind", ["log", "trace"])
@pytest.mark.parametrize(
    ("since", "unit", "warning"),
    [
        (dt.datetime(1899, 12, 30), dt.timedelta(days=1), "day numbers"),
        (dt.datetime(1970, 1, 1), dt.timedelta(milliseconds=1), "milliseconds"),
    ],
)
def test_plain_times_in_other_units_are_converted_aloud(
    kind, since, unit, warning, tmp_path, caplog
):
    def numbered(rows):
        return [rows[0], *([user, (time - since) / unit, *at] for user, time, *at in rows[1:])]

    saved = load(kind, text_form(change=numbered), tmp_path / "saved")
    assert warning in caplog.text
    assert_same(saved, load(kind, text_form(), tmp_path / "clean"))


def test_one_foreign_byte_does_not_garble_the_other_names(tmp_path):
    def save(rows, path):
        data = as_text(rows).encode().replace("ö".encode(), b"\xf6", 1)
        path.with_suffix(".csv").write_bytes(data)
        return path.with_suffix(".csv")

    with pytest.raises(InputError, match="row 50: this row is not UTF-8"):
        load("stations", save, tmp_path / "x")


def test_a_guessed_code_page_is_announced_and_can_be_named(tmp_path, caplog):
    rows = clean_table("stations")
    rows = [[row[0].replace("Zoë", "Москва").replace("Jörg", "Казань"), *row[1:]] for row in rows]
    guessed = load("stations", text_form("cp1251"), tmp_path / "guessed", rows)
    assert "--set encoding=" in caplog.text
    named = load("stations", text_form("cp1251"), tmp_path / "named", rows, encoding="cp1251")
    assert "Москва" in named.tables["cells"]["cell"].tolist()
    assert_same(guessed, named)
