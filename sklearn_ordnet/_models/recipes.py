"""Recipes: numbers for the ways in which models turn pixels into answers.

A model's arrays mean something only with the code that they were fitted for. So ``fit`` stores
its class's ``_NEWEST_RECIPE`` in ``_recipe``, and a stored model predicts by its own. To change
what is computed, add a recipe, and keep the predicting half of the old one.
"""

from typing import Any

FIRST = 1  # of the models that were stored before there were recipes


def blocks_of(recipe: int) -> int:
    """Return the recipe of `TextureFeatures` that a classifier or regressor describes images by."""
    return min(recipe, 2)


def recipe_of(model: Any) -> int:
    recipe = getattr(model, "_recipe", FIRST)
    if recipe > model._NEWEST_RECIPE:
        raise ValueError(
            f"The model has recipe {recipe}, and this release knows those up to "
            f"{model._NEWEST_RECIPE}. Upgrade sklearn-ordnet."
        )
    return recipe
