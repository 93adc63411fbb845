import pytest

from emulator import InputError
from emulator.mobility.position_file import read_static

CLEAN = "id,x,y\n01,1.5,2\nZoë,-3,4e1\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "My nodes\n\nY; ID ;X;note\n2;01;1.5;a\n;;;\n4e1;Zoë;-3;b\n",
    ],
)
def test_the_same_table_however_it_was_saved(write, content):
    assert read_static(write("n.csv", content)).positions == {"01": (1.5, 2), "Zoë": (-3, 40)}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,1,2\nb,3,4\n", "no header"),
        ("id,x,y\na,1,2\n", "needs two nodes"),
        ("id,x,y\na,1,2\na,3,4\n", "line 3: the id 'a' is used twice"),
        ("id,x,y\na,1,2\nb,inf,4\n", "line 3: 'inf' is not a finite number"),
        ("id,x,y\na,1,5,2,5\nb,3,4\n", "line 2: 5 values"),
        ("id,x,y\na,1\nb,3,4\n", "line 2: 2 values"),
    ],
)
def test_faults_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_static(write("n.csv", content))
