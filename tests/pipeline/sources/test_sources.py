import json
import re
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import yaml
from affine import Affine

from lulc_dl.io.maps.class_maps import open_class_maps
from lulc_dl.io.maps.legends import load_legend
from lulc_dl.io.rasters.raster import open_raster
from lulc_dl.io.sources.files import addresses
from lulc_dl.io.sources.source import shipped_sources
from lulc_dl.pipeline.project.file import read_project
from tests.io.scenes.archives import CORNER, ZONE_49
from tests.pipeline.project.small_project import edit, redone
from tests.pipeline.sources import world
from tests.rasters import read_tif, write_cube, write_tif

INNER = np.s_[..., 2:-2, 2:-2]


@pytest.fixture
def sources(server, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: None)
    world.publish_sources(server)
    return server


@pytest.fixture
def fetch(lulc, sources, tmp_path):
    """The cut, on the grid of the truth; or the refusal."""
    like = open_raster(write_tif(tmp_path / "a.tif", world.TRUTH, crs=ZONE_49, transform=CORNER))

    def run(name, *words, status=0):
        out = tmp_path / "cut.tif"
        words = name, "--bbox", world.BBOX, *words, "-o", out, "--overwrite"
        log = lulc("fetch", *words, status=status).err
        return log if status else (open_raster(out).read_values(on=like.grid), log)

    return run


def init(lulc, folder, *words):
    """With a small forest on few features, which is quick."""

    def quicken(project):
        project["imagery"]["features"] = ["swir1_median", "nir_median", "slope"]
        project["regions"][0]["train"] = {"model": "forest", "trees": 5}

    lulc("init", folder, "--years", "2019-2021", *words)
    edit(folder / "project.yaml", quicken)
    return folder / "output"


def test_from_a_box_to_a_report_through_faults_and_again_offline(lulc, sources, tmp_path):
    world.publish_scenes(sources)
    output = init(lulc, tmp_path / "mine", "--bbox", world.BBOX)
    assert not sources.requests
    next(sources.folder.rglob("*20200601*SR_B6.TIF")).write_text("<html>")
    parts = "/search", "/token", "SR_B5", "coverage_indonesia", "gbOpen"
    sources.faults = {part: [503, "closed", "cut"] for part in parts}
    assert re.search(r"To download: at most [\d.]+ MB", lulc("run", output.parent, "--dry-run").out)
    assert not output.exists()
    lulc("run", output.parent)
    assert not any(sources.faults.values())
    like = open_raster(write_tif(tmp_path / "a.tif", world.TRUTH, crs=ZONE_49, transform=CORNER))
    mapped = open_class_maps([output / "coverage.tif"]).read(on=like.grid)
    assert np.mean(mapped[INNER] == world.TRUTH[INNER]) > 0.97
    outside = read_tif(output / "mosaics/mosaic_2020_quality.tif")[0] == 65_535
    assert outside.any()
    assert ((read_tif(output / "coverage.tif") == 0) == outside).all()
    assert {*pd.read_csv(output / "zones/areas.csv").zone} >= {"Kalimantan Barat"}
    sources.items = [item for item in sources.items if "20210301" not in item["id"]]
    assert re.search("mosaic 2021 +to do", lulc("run", output.parent, "--dry-run", "--refresh").out)
    sources.stop()
    lulc("run", output.parent)
    assert redone(output.parent) == []
    report = (output / "report.html").read_text("utf-8")
    credits = "Geological Survey", "CC BY-SA 4.0", "Copernicus DEM", "Potapov", "Licence of ADM1"
    assert [words for words in (*credits, "SR_B6.TIF (no raster)") if words not in report] == []
    first = read_tif(output / "coverage.tif")
    shutil.rmtree(output)
    lulc("run", output.parent, "--tile-size", 32)
    np.testing.assert_array_equal(read_tif(output / "coverage.tif"), first)
    assert "cannot be searched" in lulc("run", output.parent, "--refresh", status=2).err
    lulc("run", output.parent)
    assert redone(output.parent) == []


def test_a_refreshed_list_is_kept_and_redoes_only_its_year(lulc, sources, tmp_path):
    world.publish_scenes(sources)
    late = sources.items.pop()
    project = init(lulc, tmp_path / "mine", "--bbox", world.BBOX).parent
    edit(project / "project.yaml", lambda keys: list(map(keys.pop, ("regions", "zones"))))
    lulc("run", project)
    sources.items.append(late)
    lulc("run", project, "--refresh")
    assert redone(project) == ["mosaic 2021"]
    sources.stop()
    lulc("run", project)
    assert redone(project) == []


def test_from_a_name_to_a_report_in_the_plain_legend(lulc, sources, tmp_path):
    world.publish_scenes(sources)
    place = "--place", "indonesia, kalimantan barat"
    output = init(lulc, tmp_path / "mine", *place, "--legend", "global")
    assert "is not natural forest" in lulc("run", output.parent).err
    areas = pd.read_csv(output / "zones/areas.csv")
    assert ({*areas.zone} - {"all"}, {*areas["class"]}) == ({"Kayong", "Ketapang"}, {1, 5})
    assert "is not natural forest" in (output / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("bbox", "years", "maps", "legend", "learnt_from"),
    [
        ("102,-2,103,-1", "2010-2020", "mapbiomas-indonesia", "indonesia-4.1", range(2016, 2021)),
        ("113,2,114,3", "2020-2021", "worldcover-io", "global", ()),  # Sarawak
        ("-72.5,-36,-72,-35.5", "2023-2025", "mapbiomas-chile", "chile-2", [2023]),
        ("-69,-36,-68,-35", "2019-2022", "worldcover-io", "global", [2020, 2021]),  # Mendoza
        ("-55,-12,-54,-11", "1990-1992", "mapbiomas-brazil", "brazil-10", ()),
    ],
)
def test_a_new_project_learns_from_the_map_of_its_country(
    bbox, years, maps, legend, learnt_from, lulc, tmp_path
):
    lulc("init", tmp_path, "--bbox", bbox, "--years", years)
    project, _ = read_project(tmp_path)
    (region,) = project.regions
    assert (region.samples.maps[0].name, project.legend.name) == (maps, legend)
    assert region.train_years == tuple(learnt_from)
    assert (project.imagery.tiers, project.imagery.dem[0].name) == (("T1",), "copernicus")


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("IDN, Kalimantan", "several places (Kalimantan Barat, Kalimantan Timur)"),
        ("IDN/Ketapng", "Did you mean 'Ketapang'"),
        ("Indonsia, Jambi", "Did you mean 'Indonesia'"),
        ("XYZ, Jambi", "has no boundaries of XYZ"),
    ],
)
def test_an_unclear_place_writes_nothing(place, message, lulc, sources, tmp_path):
    assert message in lulc("init", tmp_path / "new", "--place", place, status=2).err
    assert not (tmp_path / "new").exists()


def test_labels_are_where_both_maps_of_that_year_agree(fetch):
    labels, _ = fetch("worldcover-io", "--legend", "global")
    expected = world.recoded(world.TRUTH[1:], 1, 5, 0)
    assert np.mean(np.nan_to_num(labels)[INNER] == expected[INNER]) > 0.97


def test_trees_become_forest_only_by_the_users_own_crosswalk(fetch, tmp_path):
    message = fetch("worldcover", "--legend", "indonesia-4.1", status=2)
    assert all(words in message for words in ("no crosswalk", "legend global", "plantations"))
    codes, log = fetch("worldcover")
    assert np.nanmax(codes) == 40
    assert all(words in log for words in ("keeps its own codes", "is not natural forest"))
    own = {"like": "worldcover", "crosswalks": {"indonesia-4.1": {10: 3}}}
    (tmp_path / "own.yaml").write_text(yaml.safe_dump(own))
    labels, log = fetch(tmp_path / "own.yaml", "--legend", "indonesia-4.1")
    assert np.unique(np.nan_to_num(labels)).tolist() == [0, 3]
    assert all(words in log for words in ("Oil Palm", "lacks the code 40"))


def test_a_source_that_is_gone_says_what_to_download_and_that_is_read(fetch, sources, tmp_path):
    expected, _ = fetch("mapbiomas-indonesia", "--years", "2019-2021")
    shutil.move(sources.folder / world.MAPBIOMAS, tmp_path / "downloads")
    message = fetch("mapbiomas-indonesia", "--years", "2019-2021", status=2)
    assert all(words in message for words in ("HTTP 404", "download it", "like: mapbiomas-indon"))
    own = {"like": "mapbiomas-indonesia", "url": "downloads/coverage_indonesia_{year}.tif"}
    (tmp_path / "own.yaml").write_text(json.dumps(own))
    np.testing.assert_array_equal(fetch(tmp_path / "own.yaml", "--years", "2019-2021")[0], expected)
    assert "has no map of 1999" in fetch("mapbiomas-indonesia", "--years", 1999, status=2)


def test_heights_lose_their_codes_and_boundaries_their_far_features(fetch, lulc, tmp_path):
    heights, _ = fetch("glad-canopy-height")
    assert np.unique(np.nan_to_num(heights, nan=-1)).tolist() == [-1, 9, 30]
    lulc("fetch", "geoboundaries-idn-adm2", "--bbox", world.BBOX, "-o", tmp_path / "zones.gpkg")
    assert gpd.read_file(tmp_path / "zones.gpkg").shapeName.tolist() == ["Kayong", "Ketapang"]


def test_a_cut_across_the_antimeridian_has_both_sides(lulc, tmp_path):
    for tile, west, height in (("S17E179", 179, 10), ("S17W180", -180, 20)):
        place = {"crs": 4326, "transform": Affine(0.01, 0, west, 0, -0.01, -16)}
        write_tif(tmp_path / f"{tile}.tif", np.full((100, 100), height, "uint8"), **place)
    own = {"title": "Fiji", "kind": "heights", "url": "{tile}.tif", "tile_degrees": 1}
    (tmp_path / "own.yaml").write_text(json.dumps(own))
    box, out = "179.9,-16.6,-179.8,-16.5", tmp_path / "cut.tif"
    lulc("fetch", tmp_path / "own.yaml", "--bbox", box, "-o", out)
    heights = read_tif(out)
    # With a margin of one pixel.
    assert heights[0, 5].tolist() == [10] * 11 + [20] * 21


def test_tiles_named_after_their_corner_are_asked_for_by_their_query(fetch, sources):
    assert "HTTP 404" in fetch("eth-canopy-height", status=2)
    assert sources.last_query.endswith("files=ETH_GlobalCanopyHeight_10m_2020_S03E108_Map.tif")


def test_a_project_measures_a_sources_maps_as_they_are(lulc, sources, tmp_path):
    area = {"file": "geoboundaries-IDN-ADM2", "field": "shapeName", "value": "Kayong"}
    region = {"name": "all", "maps": "mapbiomas-indonesia", "area": area}
    project = {"years": "2019-2020", "legend": "indonesia-3", "regions": [region], "filters": []}
    (tmp_path / "project.yaml").write_text(json.dumps(project))
    assert "To download" in lulc("run", tmp_path, "--dry-run").out
    lulc("run", tmp_path)
    hectares = pd.read_csv(tmp_path / "output/areas.csv").query("year == 2020 and `class` == 21")
    assert hectares.area_ha.item() == pytest.approx(40 * 16 * 0.09, rel=0.07)


def test_a_command_that_takes_only_files_points_to_fetch(lulc, tmp_path):
    maps, out = write_cube(tmp_path / "maps.tif", world.TRUTH, 2019), tmp_path / "out"
    for *words, name in (
        ("sample", "-o", f"{out}.gpkg", "worldcover"),
        ("stats", maps, "-o", f"{out}.csv", "--zones", "geoboundaries-IDN-ADM1"),
        ("train", "--images", maps, "-o", out, "--labels", "mapbiomas-indonesia"),
    ):
        assert f"'lulc fetch {name}'" in lulc(*words, name, status=2).err


@pytest.mark.parametrize(
    ("name", "collection", "year", "corner", "code", "class_id"),
    [
        ("worldcover", "esa-worldcover", 2021, (-27.5, -58), 95, 2),
        ("impact-observatory", "io-lulc-annual-v02", 2023, (177, 68), 11, 3),
        ("copernicus", "cop-dem-glo-30", None, (-179.5, -89.1), 250, 250),
    ],
)
def test_each_source_reads_an_item_that_its_service_gave(
    name, collection, year, corner, code, class_id, server, lulc, real_data, tmp_path
):
    item = json.loads((real_data / f"stac/planetary-computer-{collection}.json").read_bytes())
    source, (x, y), out = shipped_sources()[name], corner, tmp_path / "cut.tif"
    server.items, server.collections = [item], [collection]
    path = item["assets"][source.asset]["href"].removeprefix("https://")
    place = {"crs": 4326, "transform": Affine(1e-3, 0, x - 0.02, 0, -1e-3, y + 0.02)}
    write_tif(server.folder / path, np.full((40, 40), code, "uint8"), **place)
    box, years = (x, y, x + 0.002, y + 0.002), ("--years", year) if year else ()
    lulc("fetch", name, "--bbox", ",".join(map(str, box)), *years, "--legend", "global", "-o", out)
    assert np.nanmax(read_tif(out)) == class_id
    assert not year or not list(addresses(source, year + 1, shapely.box(*box)))


def test_boundaries_are_credited_as_their_service_says(sources, lulc, real_data, tmp_path):
    reply = real_data / "stac/geoboundaries-gbOpen-IDN-ADM1.json"
    shutil.copyfile(reply, sources.folder / "www.geoboundaries.org/api/current/gbOpen/IDN/ADM1")
    file = sources.folder / json.loads(reply.read_bytes())["gjDownloadURL"].removeprefix("https://")
    file.parent.mkdir(parents=True)
    shutil.move(sources.folder / "github.com/ADM1.geojson", file)
    words = "geoboundaries-IDN-ADM1", "--bbox", world.BBOX, "-o", tmp_path / "zones.gpkg"
    assert "Wambacher, 2017 (Open Data Commons Open Database" in lulc("fetch", *words).out


def test_the_doctor_tries_every_source(lulc, sources, monkeypatch):
    world.publish_scenes(sources)
    monkeypatch.setattr("lulc_dl.pipeline.sources.check._SOMEWHERE", (110.105, -0.91))
    monkeypatch.setattr("lulc_dl.pipeline.sources.check._SOME_YEAR", 2020)
    verdicts = dict(
        line.split()[:2] for line in lulc("doctor", "--sources", status=1).out.splitlines()
    )
    assert {verdicts[name] for name in ("planetary-computer", "worldcover", "copernicus")} == {"ok"}
    assert (verdicts["geoboundaries"], verdicts["mapbiomas-brazil"]) == ("ok", "FAILED")


@pytest.mark.parametrize("name", shipped_sources())
def test_every_preset_is_credited_and_fits_its_legends(name):
    source = shipped_sources()[name]
    assert all(member.licence and member.citation and member.download for member in source.members)
    assert bool(source.legends) == (source.kind == "classes")
    for legend in map(load_legend, source.legends):
        for member in source.members:
            assert set(member.crosswalk(legend, name)) >= set(member.classes)


def test_the_presets_know_the_codes_of_real_maps(real_data):
    for name, folder in (("mapbiomas-chile", "chile"), ("mapbiomas-brazil", "campinas")):
        source, codes = shipped_sources()[name], read_tif(max((real_data / folder).glob("*.tif")))
        crosswalk = source.crosswalk(load_legend(source.legends[0]), name)
        assert set(np.unique(codes)) <= {0, *crosswalk}
