"""Station tables in each layout give the same instance."""

import pytest

from crowdopt.instances import generate
from crowdopt.models import InputError

PLACES = "Station,lat,lon\n007,45.1,7.6\nB,45.3,7.9\n"
LAYOUTS = {
    "long": {
        "d.csv": "site,date,lat,lon,NO2\n007,14/01/05,45.1,7.6,2\nB,14/01/05,45.3,7.9,NA\n"
        "007,13/01/05,45.1,7.6,1.5\nB,13/01/05,45.3,7.9,3\n"
    },
    "long with places": {
        "d.csv": "station;day;value;note\n007;2005-01-13;1,5;x\n"
        "B;2005-01-13;3;\n007;2005-01-14;2;\n",
        "p.csv": PLACES,
    },
    "a column a station": {
        "d.csv": "Date,007,B\n13 Jan 2005,1.5,3\n14 Jan 2005,2,\n",
        "p.csv": PLACES,
    },
    "a column a cycle": {
        "d.csv": "id,lat,lon,1/13/2005,1/14/2005\n007,45.1,7.6,1.5,2\nB,45.3,7.9,3,n/a\n"
    },
}


def folder(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_instance(layout, tmp_path):
    instance = generate("sparse", source=folder(tmp_path, LAYOUTS[layout]))
    assert instance.tables["cells"].to_numpy().tolist() == [["007", 45.1, 7.6], ["B", 45.3, 7.9]]
    assert instance.labels("cycle")[instance.cycle_order].tolist() == ["2005-01-13", "2005-01-14"]
    assert str(instance.readings[instance.cycle_order].tolist()) == "[[1.5, 3.0], [2.0, nan]]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,day,a,b,x,y\n1,1,2,3,0,0\n", "use --set value= with one of a, b"),
        ("station,day,a\n1,1,2\n", "there are no coordinates"),
        ("station,day,a,x,y\n1,1,inf,0,0\n", "row 2: the reading is infinite"),
        ("station,day,a,x,y\n1,1,2,0,0\n1,2,2,5,0\n", "row 3: station '1' has another x"),
        ("station,day,a,x,y\n1,1,2,0,0\n1,1,3,0,0\n", "row 3: duplicate of row 2"),
        ("station,day,a,x,y\n1,01/02/05,2,0,0\n", "--set date_order="),
    ],
)
def test_unclear_tables_are_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        generate("sparse", source=folder(tmp_path, {"d.csv": text}) / "d.csv")


def test_piemonte_as_it_is(data):
    instance = generate(
        "sparse", source=data / "piemonte" / "Piemonte_data_byday.csv", value="PM10"
    )
    assert (
        instance.readings.shape == (182, 24)
        and instance.tables["readings"]["value"].isna().sum() == 314
    )
    assert instance.labels("cycle")[[0, -1]].tolist() == ["2005-10-01", "2006-03-31"]
