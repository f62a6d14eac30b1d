"""All 25 GLCM features of the Image Biomarker Standardisation Initiative, as the manual says."""

import numpy as np
import pandas as pd

from sklearn_ordnet import GLCMFeatures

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


def test_the_digital_phantom(reference):
    phantom, names = np.load(reference("ibsi/phantom.npz")), sorted(set(NAMES.values()))
    slices = np.ma.masked_where(phantom["mask"] == 0, phantom["image"])
    glcm = GLCMFeatures(
        properties=names, levels=6, value_range=(1, 6), symmetric=True, aggregate="mean"
    )
    ours = dict(zip(names, glcm.fit_transform(slices).mean(axis=0), strict=True))
    ours["autocorrelation"] += ours["sum_average"] + 1
    ours["sum_average"] += 2
    ours["mean"] += 1
    ours["entropy"] /= np.log(2)
    table = pd.read_csv(reference("ibsi/glcm_reference.csv")).query("aggregation == '2D, averaged'")
    found = {tag: float(f"{ours[name]:.3g}") for tag, name in NAMES.items()}
    assert found == dict(zip(table.tag, table.value, strict=True))
