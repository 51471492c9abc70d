"""The figure: its layouts, and Matplotlib's copy of it."""

import io
import itertools
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import covest


@pytest.fixture
def fit(wine):
    return covest.DependencyGraph().fit(wine.sample(frac=1, random_state=0))


def painted(fit, inches=6, **arguments):
    figure = Figure(figsize=(inches, inches), layout="constrained")
    ax = figure.subplots()
    picture = fit.plot(ax=ax, **arguments)
    FigureCanvasAgg(figure).draw()
    return ax, picture


def test_a_layout_may_be_given_in_any_usual_form(fit, wine):
    nodes = fit.plot().nodes[["variable", "x", "y"]]
    other = covest.GraphicalLassoEBIC().fit(wine)
    assert not other.plot().nodes[["variable", "x", "y"]].equals(nodes)
    backwards = nodes[::-1]
    indexed = backwards.set_index("variable")
    for layout in [
        backwards,
        backwards.to_dict("list"),
        indexed,
        dict(zip(indexed.index, indexed.to_numpy(), strict=True)),
        nodes[["x", "y"]].to_numpy(),
    ]:
        assert_frame_equal(other.plot(layout=layout).nodes[["variable", "x", "y"]], nodes)


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        ({"ash": (0, 1)}, 'no place for "alcohol" and 11 other'),
        (np.zeros((3, 2)), "must be a table"),
        (np.zeros((13, 3)), "must be a table"),
        ("spring", "must be a table"),
        (np.full((13, 2), np.inf), "not finite"),
    ],
)
def test_a_faulty_layout_is_refused_with_its_cause(fit, layout, cause):
    with pytest.raises(ValueError, match=cause):
        fit.plot(layout=layout)


def test_groups_give_bridge_strengths(fit, wine):
    groups = pd.Series(["a"] * 6 + ["b"] * 6 + [None], index=wine.columns)
    found = fit.plot(groups=groups).nodes.bridge_strength
    assert_allclose(found[:6], abs(fit.partial_correlation_[:6, 6:12]).sum(axis=1))
    assert np.isnan(found[12])


def test_matplotlib_has_the_texts_of_the_svg_and_they_stay_text(wine):
    renamed = wine.rename(columns={"ash": r"$\oops$", "hue": "<b>&"})
    ax, picture = painted(covest.GraphicalLassoEBIC().fit(renamed))
    in_svg = [text.text for text in ElementTree.fromstring(str(picture)).findall(".//{*}text")]
    assert [text.get_text() for text in ax.texts] == in_svg and r"$\oops$" in in_svg
    file = io.BytesIO()
    ax.figure.savefig(file, format="pdf")
    assert file.getvalue().startswith(b"%PDF")


def test_lines_and_labels_scale_with_the_axis_and_never_meet(fit):
    (small, _), (large, _) = painted(fit, 4), painted(fit, 12)
    scale = large.get_window_extent().width / small.get_window_extent().width
    widths = [np.array(ax.collections[0].get_linewidth()) for ax in (small, large)]
    assert_allclose(widths[1], scale * widths[0])
    assert large.texts[0].get_fontsize() == pytest.approx(scale * small.texts[0].get_fontsize())
    for one, other in itertools.combinations(large.texts, 2):
        assert not one.get_window_extent().overlaps(other.get_window_extent()), (one, other)


def test_a_fit_of_groups_has_a_panel_for_each_or_for_one(fit, wine):
    joint = covest.JointGraphicalLasso().fit(wine, np.repeat(["early", "late"], 89))
    whole, late = joint.plot(), joint.plot(group="late")
    assert "early (n = 89)" in str(whole) and "early" not in str(late)
    assert_frame_equal(whole.nodes, late.nodes)
    with pytest.raises(ValueError, match="no groups of rows"):
        fit.plot(group="late")
