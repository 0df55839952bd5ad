import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from isoquant_cli.compare.texts import Texts, concat, decimals, integers

words = st.text("aé|", max_size=2)


@given(st.lists(st.floats(0, 1e300) | st.integers(0, 10**12).map(lambda n: (n + 0.5) / 1e6)))
@example([0.0000005, 2.5e-6, 0.9999995, 123456789.1234565])
def test_decimals_print_as_python_does(values):
    assert decimals(np.array(values)).strings() == [f"{value:.6f}" for value in values]


@given(st.lists(st.integers(0, 2**63 - 1)), st.integers(1, 8))
def test_integers_print_as_python_does(values, width):
    assert integers(np.array(values, dtype=np.int64), width).strings() == [f"{value:0{width}d}" for value in values]


@given(st.lists(st.tuples(words, words)))
def test_columns_combine_as_strings_do(pairs):
    first, second = (Texts.of([pair[side] for pair in pairs]) for side in (0, 1))
    assert concat(first, "-", second).strings() == [f"{a}-{b}" for a, b in pairs]
    assert first.or_else(second).strings() == [a or b for a, b in pairs]
    assert first.unless_equal(second).strings() == ["" if a == b else a for a, b in pairs]
    assert first.between("<", ">").strings() == [a and f"<{a}>" for a, _ in pairs]
    assert Texts.stacked([first, second]).strings() == [pair[side] for side in (0, 1) for pair in pairs]


@given(st.lists(st.lists(words)))
def test_runs_become_comma_lists(runs):
    offsets = np.cumsum([0, *map(len, runs)])
    assert Texts.of([word for run in runs for word in run]).listed(offsets).strings() == [",".join(run) for run in runs]
