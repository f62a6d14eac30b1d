"""How many images `novelty` flags, by the set that a model learned and the set that it is shown.

python -m benchmarks.textures.novelty
"""

import numpy as np

from benchmarks._common import RESULTS, default_cache, print_table, save_result
from benchmarks.textures._sets import SETS
from sklearn_ordnet import TextureClassifier

_N_SPLITS, _N_SHOWN = 3, 400


def main() -> None:
    sets, rows = [SETS[key]() for key in ("kth_tips", "usptex", "leaves", "eurosat")], {}
    for known in sets:
        flagged = []
        for train, test in known.splits(known.sizes[0], _N_SPLITS, seed=0):
            model = known.fit(TextureClassifier(memory=default_cache()), train)
            shown = [
                known.take(test) if each is known else each.images[:: len(each.y) // _N_SHOWN]
                for each in sets
            ]
            flagged.append([np.mean(model.novelty(images) > 0.99) for images in shown])
        rows[known.name] = np.mean(flagged, axis=0)
    print_table(
        ["% flagged by a model of", *rows],
        ([name, *(f"{100 * each:.1f}" for each in row)] for name, row in rows.items()),
    )
    save_result(RESULTS / "novelty.json", {"n_splits": _N_SPLITS, "flagged": rows})


if __name__ == "__main__":
    main()
