import numpy as np
import ordpy
import pytest
from numpy.testing import assert_allclose

from sklearn_ordnet.plotting import ComplexityEntropyDisplay


@pytest.mark.parametrize(("dx", "dy", "n_patterns"), [(3, 1, 6), (2, 2, 24), (3, 2, 720)])
def test_the_curves_are_those_of_ordpy(dx, dy, n_patterns):
    display = ComplexityEntropyDisplay([0.5], [0.3], n_patterns=n_patterns).plot()
    for ours, theirs in [
        (display.minimum_, ordpy.minimum_complexity_entropy(dx, dy)),
        (display.maximum_, ordpy.maximum_complexity_entropy(dx, dy, m=3)),
    ]:
        assert_allclose(np.interp(theirs[:, 0], *ours.T), theirs[:, 1], atol=5e-4)


@pytest.mark.parametrize(("dx", "dy"), [(3, 2), (2, 3)])
def test_the_points_are_the_published_ones(dx, dy, reference):
    published = np.load(reference("ising_published.npz"))
    X, y = published["surfaces"], published["reduced_temperature"]
    [points] = ComplexityEntropyDisplay.from_images(X, y, dx, dy).ax_.collections
    expected = [published[f"{name}_dx{dx}_dy{dy}"] for name in ("entropy", "complexity")]
    assert_allclose(points.get_offsets().T, expected, atol=1e-9)
    assert_allclose(points.get_array(), y)


@pytest.mark.parametrize("options", [{}, {"dx": 3}, {"ties": "equal"}])
def test_classes_lie_between_the_curves(options, rng):
    noise = rng.integers(-3, 4, (4, 40, 40))
    X, y = np.vstack([noise, noise.cumsum(axis=1).cumsum(axis=2)]), np.repeat(["b", "a"], 4)
    display = ComplexityEntropyDisplay.from_images(X, y, **options)
    assert [each.get_text() for each in display.ax_.get_legend().texts] == ["a", "b"]
    assert_allclose(display.ax_.collections[0].get_offsets()[:, 0], display.entropy[4:])
    low, high = (
        np.interp(display.entropy, *each.T) for each in (display.minimum_, display.maximum_)
    )
    assert ((low < display.complexity) & (display.complexity < high)).all()


def test_errors_name_the_cause(rng):
    with pytest.raises(ValueError, match="There are 2 images"):
        ComplexityEntropyDisplay.from_images(rng.random((2, 9, 9)), [1, 2, 3])
    with pytest.raises(ValueError, match="one scale"):
        ComplexityEntropyDisplay.from_images(rng.random((2, 9, 9)), scales=(1, 2))
