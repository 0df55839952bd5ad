import numpy as np
import pytest

from isoquant_cli.formats.names import Names


def test_names_behave_as_a_list():
    plain = ["a", "", "基因", "a b"] * 20_000
    names = Names.of(plain)
    assert (list(names), len(names), names[-2], list(names[1:9:2])) == (plain, len(plain), "基因", plain[1:9:2])
    assert list(names.take(np.arange(len(plain))[::-1])) == plain[::-1]
    assert list(Names.joined([["x"], [], names[:2]])) == ["x", "a", ""]
    with pytest.raises(IndexError):
        names[len(plain)]


def test_a_line_break_cannot_be_stored():
    with pytest.raises(ValueError, match="line break"):
        Names.of(["a\nb"])
