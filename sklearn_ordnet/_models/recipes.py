"""Recipes: numbers for the ways in which models turn pixels into answers.

A model's arrays mean something only with the code that they were fitted for. So ``fit`` stores the
newest number in ``_recipe``, and a stored model predicts by its own. To change what is computed,
add a recipe, and keep the predicting half of the old one.
"""

from typing import Any

FIRST = 1  # of the models that were stored before there were recipes
NEWEST = 1


def recipe_of(model: Any) -> int:
    recipe = getattr(model, "_recipe", FIRST)
    if recipe > NEWEST:
        raise ValueError(
            f"The model has recipe {recipe}, and this release knows those up to {NEWEST}. "
            "Upgrade sklearn-ordnet."
        )
    return recipe
