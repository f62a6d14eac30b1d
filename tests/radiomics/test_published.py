"""The values of the Image Biomarker Standardisation Initiative, and those of pyradiomics."""

import re

import numpy as np
import pandas as pd
import pytest

from sklearn_ordnet import RadiomicsFeatures, Volume

PHANTOM = {  # IBSI's aggregations, for matrices with and without directions
    ("2D, averaged", "2D"): {},
    ("2D, slice-merged", "2D"): {"aggregate": "merged"},
    ("2.5D, direction-merged", "2.5D"): {"within_slices": True},
    ("2.5D, merged", "2.5D"): {"within_slices": True, "aggregate": "merged"},
    ("3D, averaged", "3D"): {},
    ("3D, merged", "3D"): {"aggregate": "merged"},
}
# The words of pyradiomics' names, and ours.
WORDS = {
    "gray": "grey",
    r"^(\w+?)_(\w+)_normalized$": r"\1_normalized_\2",
    "firstorder": "first_order",
    r"(\d0)_percentile": r"percentile_\1",
    "glrlm_run_variance": "glrlm_run_length_variance",
    "_area_": "_zone_",
    "size_zone": "zone_size",
    r"zone_(variance|entropy)": r"zone_size_\1",
    "gldm": "ngldm",
    "small_dependence": "low_dependence",
    "large_dependence": "high_dependence",
    r"dependence_(non|variance|entropy)": r"dependence_count_\1",
    r"ngldm_(low|high)_grey_level": r"ngldm_\1_grey_level_count",
    "maximum_probability": "joint_maximum",
    "joint_energy": "angular_second_moment",
    "sum_squares": "joint_variance",
    r"_(idm?)n$": r"_normalized_\1",
    "idm$": "inverse_difference_moment",
    "id$": "inverse_difference",
    "imc": "information_correlation_",
}
DEFINED_OTHERWISE = ["Energy", "TotalEnergy", "RootMeanSquared", "MCC"]


def table_of(X, **options):
    return RadiomicsFeatures(**options).set_output(transform="pandas").fit_transform(X).mean()


@pytest.mark.parametrize(("aggregations", "options"), PHANTOM.items())
def test_the_digital_phantom(reference, aggregations, options):
    phantom = np.load(reference("ibsi/phantom.npz"))
    slices = np.ma.masked_where(phantom["mask"] == 0, phantom["image"])
    X = slices if "2D" in aggregations else [Volume(phantom["image"], mask=phantom["mask"])]
    glcm, others = (pd.read_csv(reference(f"ibsi/{x}_reference.csv")) for x in ("glcm", "families"))
    table = pd.concat([others[:20], glcm, others[20:]]).query("aggregation in @aggregations")
    ours = table_of(X, levels=6, value_range=(1, 6), **options)[-len(table) :]
    assert len(ours) == (115 if "3D" in aggregations else 95)
    found = {name: float(f"{value:.3g}") for name, value in ours.items()}
    assert found == dict(zip(ours.index, table.value, strict=True))


@pytest.mark.parametrize("scan", ["brain1", "breast1", "brain1_2d"])
def test_the_scans_of_pyradiomics(reference, scan):
    stem = scan.removesuffix("_2d")
    image, mask = (reference(f"radiomics/{stem}_{each}.nrrd") for each in ("image", "label"))
    ours = table_of([Volume(image, mask=mask)], bin_width=25, within_slices=scan != stem)
    ours["first_order_kurtosis"] += 3
    table, expected = pd.read_csv(reference("radiomics/families_reference.csv")), {}
    for family, feature, value in table[["family", "feature", scan]].dropna().to_numpy():
        name = family + re.sub(r"[A-Z]|^\d", r"_\g<0>", feature).lower()
        for theirs, own in WORDS.items():
            name = re.sub(theirs, own, name)
        expected |= {} if feature in DEFINED_OTHERWISE else {name: value}
    assert len(expected) >= 74
    assert ours[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)
