import numpy as np
import pandas as pd

from scmo_lib.compendium import plots

SENSES = {"profit": "max", "cost": "min", "risk": "min"}
POINTS = pd.DataFrame({"risk": [0.0, 0.0], "cost": [2000, 6000], "profit": [1, 3]})


def test_better_is_up_and_a_constant_objective_is_in_the_middle():
    figure, axes = plots.subplots()
    chosen = pd.Series({"cost": 1000, "profit": 2, "risk": 0})
    plots.parallel_coordinates(axes, POINTS, SENSES, color_by="cost", marked={"Chosen": chosen})
    figure.draw_without_rendering()
    heights = [path[:, 1] for path in axes.collections[0].get_segments()]
    np.testing.assert_allclose(heights, [[0, 0.8, 0.5], [1, 0, 0.5]])
    np.testing.assert_allclose(axes.lines[0].get_ydata(), [0.5, 1, 0.5])
    assert [text.get_text() for text in axes.texts] == ["3", "1,000", "0", "1", "6,000", "0"]


def test_a_single_point_is_a_level_line():
    _, axes = plots.subplots()
    plots.parallel_coordinates(axes, POINTS.head(1), SENSES)
    np.testing.assert_allclose(axes.collections[0].get_segments()[0][:, 1], 0.5)
