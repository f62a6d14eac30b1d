"""``ordnet classify``: how well each kind of feature tells a folder's classes apart."""

import argparse
import time
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from tqdm import tqdm

from .._checks import check_integer
from .._classifier import _signed_root, make_texture_classifier
from .._output import replacing
from .._transformers.edge_weights import EdgeWeightVectorizer
from .._transformers.glcm_features import GLCMFeatures
from .._transformers.network_features import OrdinalNetworkFeatures
from ..datasets._loaders import load_image_folder
from ..datasets._samples import SAMPLE_TEXTURES, load_sample_textures
from ..plotting._confusion import check_figure_format, save_confusion_matrix
from .console import on_terminal

_ROW = "{:<20}{:>9}{:>10}{:>8}{:>12}"


def run(arguments: argparse.Namespace) -> int:
    n_folds = check_integer("--folds", arguments.folds, low=2)
    figure_format = arguments.plot and check_figure_format(arguments.plot)
    X, y = _load(arguments)
    _check_classes(y, n_folds)
    if arguments.plot and arguments.folder:
        _check_outside_classes(arguments.plot, Path(arguments.folder))
    folds = list(StratifiedKFold(n_folds, shuffle=True, random_state=0).split(y, y))

    with replacing(arguments.plot) if arguments.plot else nullcontext() as draft:
        for index, (name, pipeline) in enumerate(_pipelines(arguments.jobs).items()):
            names = [name for name in pipeline.get_params() if name.endswith("nan_policy")]
            pipeline.set_params(**dict.fromkeys(names, arguments.nan_policy))
            features, seconds = _extract(pipeline[0], X)
            predicted = _predict(pipeline[1:], features, y, folds)
            if index == 0:
                print(f"{len(y)} images, {len(set(y))} classes, {n_folds} folds\n")
                print(_ROW.format("features", "columns", "accuracy", "spread", "extraction"))
                if draft:
                    save_confusion_matrix(y, predicted, draft, figure_format)
            scores = [np.mean(predicted[test] == y[test]) for _, test in folds]
            figures = f"{np.mean(scores):.1%}", f"{np.std(scores):.1%}", f"{seconds:.2f} s"
            print(_ROW.format(name, features.shape[1], *figures), flush=True)
    return 0


def _load(arguments: argparse.Namespace) -> tuple[np.ndarray, np.ndarray]:
    options = {name: getattr(arguments, name) for name in ("mask", "crop", "pages")}
    if arguments.folder is not None:
        return load_image_folder(arguments.folder, **options)
    if given := [name for name, value in options.items() if value]:
        raise ValueError(f"--{given[0]} has no effect on the sample textures; name a folder.")
    X, y = load_sample_textures()
    return X, np.array(SAMPLE_TEXTURES)[y]


def _check_classes(y: np.ndarray, n_folds: int) -> None:
    classes, counts = np.unique(y, return_counts=True)
    if len(classes) < 2:
        raise ValueError(f"There is only one class, '{classes[0]}'; make a sub-folder for each.")
    if counts.min() < n_folds:
        raise ValueError(
            f"Class '{classes[counts.argmin()]}' has {counts.min()} image(s), too few for "
            f"{n_folds} folds. Add images{', or lower --folds' if counts.min() > 2 else ''}."
        )
    if len(y) * (n_folds - 1) // n_folds <= len(classes):
        raise ValueError("There are too few images: training needs two of a class. Add images.")


def _check_outside_classes(plot: Path, folder: Path) -> None:
    if folder.expanduser().resolve() in plot.resolve().parent.parents:
        raise ValueError(f"The plot '{plot}' would lie among a class's images; put it elsewhere.")


def _pipelines(n_jobs: int) -> dict[str, Pipeline]:
    """Return pipelines whose first step extracts the features."""
    root = FunctionTransformer(_signed_root)

    def logistic(*steps: Any) -> Pipeline:
        return make_pipeline(*steps, StandardScaler(), LogisticRegression(max_iter=5000))

    return {
        "texture classifier": make_texture_classifier(n_jobs),
        "ordinal measures": logistic(OrdinalNetworkFeatures(n_jobs=n_jobs)),
        "edge weights": logistic(EdgeWeightVectorizer(n_jobs=n_jobs), root),
        "GLCM": logistic(GLCMFeatures(distances=(1, 3, 5), n_jobs=n_jobs), root),
    }


def _extract(transformer: Any, X: np.ndarray) -> tuple[np.ndarray, float]:
    """Extract once for all folds, since no transformer looks at the labels."""
    waiting = tqdm(desc="compiling", bar_format="{desc}...", leave=False, disable=not on_terminal())
    with waiting, warnings.catch_warnings(action="ignore"):
        clone(transformer).fit_transform(X[:1])  # so that compiling is not timed
    verbose = [name for name in transformer.get_params() if name.endswith("__verbose")]
    transformer.set_params(**dict.fromkeys(verbose or ["verbose"], on_terminal()))
    start = time.perf_counter()
    return transformer.fit_transform(X), time.perf_counter() - start


def _predict(model: Pipeline, features: np.ndarray, y: np.ndarray, folds: list[Any]) -> np.ndarray:
    warnings.filterwarnings("ignore", "Only one sample available")  # LDA's, about a small class
    predicted = np.empty_like(y)
    for train, test in tqdm(folds, "folds", unit="fold", leave=False, disable=not on_terminal()):
        predicted[test] = clone(model).fit(features[train], y[train]).predict(features[test])
    return predicted
