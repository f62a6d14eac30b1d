"""Rasters as GDAL writes and reads them."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from rasterio import Affine
from skimage.data import brick, grass

from sklearn_ordnet import GLCMFeatures, ImageFile, feature_map, region_features
from sklearn_ordnet._cli import main

pytestmark = pytest.mark.usefixtures("in_empty_folder")

IMAGE = np.hstack([brick()[:70, :48], grass()[:70, :48]]).clip(1)
LABELS = np.tile(np.repeat(np.uint8([0, 3, 0, 0, 8, 0]), 16), (70, 1))
HERE, TILTED = Affine(2, 0, 300_000, 0, -2, 5_000_000), Affine(4, 3, 1000, 3, -4, 2000)


def raster(name, pixels=IMAGE, transform=HERE, crs="EPSG:32631", driver="GTiff", **options):
    size, point = pixels.shape[::-1], options.pop("point", False)
    with rasterio.open(
        name, "w", driver, *size, 1, crs, transform, pixels.dtype, **options
    ) as file:
        file.write(pixels, 1)
        if point:
            file.update_tags(AREA_OR_POINT="Point")
    return name


@pytest.mark.parametrize("properties", [["energy"], ["contrast", "energy", "entropy"], "all"])
def test_gdal_reads_every_band_of_a_map(properties):
    glcm = GLCMFeatures(properties=properties, levels=8, aggregate="mean").fit([IMAGE])
    holed = IMAGE * (np.indices(IMAGE.shape)[0] > 5).astype(np.uint8)
    returned = feature_map(glcm, raster("a.tif", holed, nodata=0), 9, out="map.tif")
    with rasterio.open("map.tif") as file:
        assert list(file.descriptions) == list(glcm.get_feature_names_out())
        assert (file.transform, file.crs.to_epsg()) == (HERE, 32631)
        assert_array_equal(file.read_masks(file.count) == 0, holed == 0)
        assert_array_equal(np.moveaxis(file.read(), 0, -1), returned)
    assert_allclose(returned, feature_map(glcm, "a.tif", 9), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("unlabeled", [0, 255])
@pytest.mark.filterwarnings("always::UserWarning")  # which the command prints
@pytest.mark.usefixtures("_brief_training")
def test_gdal_reads_a_segmentation(unlabeled):
    Path("in").mkdir()
    holed = IMAGE * (np.indices(IMAGE.shape)[0] > 5).astype(np.uint8)
    raster("in/a.tif", holed, nodata=0)
    raster("in/a_labels.tif", np.where(LABELS, LABELS, np.uint8(unlabeled)))
    main(
        f"segment in --labels {{stem}}_labels.tif -o out --size 16 --unlabeled {unlabeled}".split()
    )
    with rasterio.open("out/a.tif") as file:
        assert (file.transform, file.nodata, file.descriptions) == (HERE, unlabeled, ("class",))
        assert_array_equal(file.read_masks(1) == 0, holed == 0)


@pytest.mark.parametrize("at", [HERE, TILTED])
@pytest.mark.parametrize("names", ["a.png a.pgw", "a.tif a.TFW", "a.jpg a.jpgw", "a.bmp a.wld"])
def test_a_world_file_gives_the_position(names, at):
    image, world = names.split()
    Image.fromarray(IMAGE).save(image)
    Path(world).write_text("\r\n".join(map(str, [at.a, at.d, at.b, at.e, *at * (0.5, 0.5)])))
    feature_map(GLCMFeatures(levels=4), ImageFile(image, crop=(5, 0, 7, 0)), 9, step=4, out="m.tif")
    with rasterio.open(image) as old, rasterio.open("m.tif") as new:
        assert_allclose(new.xy(2, 3), old.xy(13, 19), rtol=1e-12)
        assert new.count == 20


@pytest.mark.parametrize(
    ("name", "driver", "message"), [("a.png", "PNG", "aux.xml"), ("a.jp2", "JP2OpenJPEG", "GeoJP2")]
)
def test_a_position_that_is_dropped_is_told(name, driver, message):
    raster(name, driver=driver)
    Path("a.jp2.aux.xml").unlink(missing_ok=True)
    with pytest.warns(UserWarning, match=message):
        feature_map(GLCMFeatures(levels=4), name, 9, step=8, out="m.tif")


@pytest.mark.parametrize(
    "elsewhere",
    [
        {"transform": HERE * Affine.translation(1, 0)},
        {"transform": HERE * Affine.scale(1.1)},
        {"crs": "EPSG:32632"},
    ],
)
def test_labels_and_masks_of_another_place_are_refused(elsewhere):
    image, labels = raster("a.tif"), raster("b.tif", LABELS, **elsewhere)
    with pytest.raises(ValueError, match="position of the labels"):
        region_features(GLCMFeatures(), image, labels)
    with pytest.raises(ValueError, match="position of the mask"):
        GLCMFeatures().fit([ImageFile(image, mask=labels)])


def test_labels_of_the_same_place_are_taken():
    image = ImageFile(raster("a.tif", point=True), crop=(5, 0, 7, 0))
    cut = raster("cut.tif", LABELS[5:, 7:], HERE * Affine.translation(7, 5))
    for labels in (raster("whole.tif", LABELS), cut, LABELS):
        assert region_features(GLCMFeatures(), image, labels)[0].tolist() == [3, 8]
