"""Published values: those of the Image Biomarker Standardisation Initiative, and of pyradiomics."""

import numpy as np
import pandas as pd
import pytest

from sklearn_ordnet import GLCMFeatures, Volume

NAMES = {
    "joint_max": "joint_maximum",
    "joint_avg": "mean",
    "joint_var": "variance",
    "joint_entr": "entropy",
    "diff_avg": "dissimilarity",
    "diff_var": "difference_variance",
    "diff_entr": "difference_entropy",
    "sum_avg": "sum_average",
    "sum_var": "sum_variance",
    "sum_entr": "sum_entropy",
    "energy": "ASM",
    "contrast": "contrast",
    "dissimilarity": "dissimilarity",
    "inv_diff": "inverse_difference",
    "inv_diff_norm": "inverse_difference_normalized",
    "inv_diff_mom": "homogeneity",
    "inv_diff_mom_norm": "inverse_difference_moment_normalized",
    "inv_var": "inverse_variance",
    "corr": "correlation",
    "auto_corr": "autocorrelation",
    "clust_tend": "sum_variance",
    "clust_shade": "cluster_shade",
    "clust_prom": "cluster_prominence",
    "info_corr1": "information_correlation_1",
    "info_corr2": "information_correlation_2",
}
PYRADIOMICS = {
    "JointAverage": "joint_avg",
    "SumAverage": "sum_avg",
    "JointEntropy": "joint_entr",
    "ClusterShade": "clust_shade",
    "MaximumProbability": "joint_max",
    "Idmn": "inv_diff_mom_norm",
    "JointEnergy": "energy",
    "Contrast": "contrast",
    "DifferenceEntropy": "diff_entr",
    "InverseVariance": "inv_var",
    "DifferenceVariance": "diff_var",
    "Idn": "inv_diff_norm",
    "Idm": "inv_diff_mom",
    "Correlation": "corr",
    "Autocorrelation": "auto_corr",
    "SumEntropy": "sum_entr",
    "SumSquares": "joint_var",
    "ClusterProminence": "clust_prom",
    "Imc2": "info_corr2",
    "Imc1": "info_corr1",
    "DifferenceAverage": "diff_avg",
    "Id": "inv_diff",
    "ClusterTendency": "clust_tend",
}


def as_ibsi(X, **options):
    """The mean over X, with levels from 1 and entropies in bits, as the manual says."""
    names = sorted(set(NAMES.values()))
    glcm = GLCMFeatures(properties=names, symmetric=True, **options)
    ours = dict(zip(names, glcm.fit_transform(X).mean(axis=0), strict=True))
    ours["autocorrelation"] += ours["sum_average"] + 1
    ours["sum_average"] += 2
    ours["mean"] += 1
    ours["entropy"] /= np.log(2)
    return {tag: ours[name] for tag, name in NAMES.items()}


@pytest.mark.parametrize(
    "aggregation", ["2D, averaged", "2D, slice-merged", "3D, averaged", "3D, merged"]
)
def test_the_digital_phantom(reference, aggregation):
    phantom = np.load(reference("ibsi/phantom.npz"))
    slices = np.ma.masked_where(phantom["mask"] == 0, phantom["image"])
    X = [Volume(phantom["image"], mask=phantom["mask"])] if "3D" in aggregation else slices
    aggregate = "merged" if "merged" in aggregation else "mean"
    ours = as_ibsi(X, levels=6, value_range=(1, 6), aggregate=aggregate)
    table = pd.read_csv(reference("ibsi/glcm_reference.csv")).query("aggregation == @aggregation")
    found = {tag: float(f"{value:.3g}") for tag, value in ours.items()}
    assert found == dict(zip(table.tag, table.value, strict=True))


@pytest.mark.parametrize("scan", ["brain1", "breast1"])
def test_the_scans_of_pyradiomics(reference, scan):
    image, mask = (reference(f"radiomics/{scan}_{each}.nrrd") for each in ("image", "label"))
    ours = as_ibsi([Volume(image, mask=mask)], bin_width=25, aggregate="mean")
    theirs = pd.read_csv(reference("radiomics/glcm_reference.csv"), index_col=0)[scan].drop("MCC")
    found = {name: ours[tag] for name, tag in PYRADIOMICS.items()}
    assert found == pytest.approx(theirs.to_dict(), rel=1e-9)
