"""Catalogues that fail as the real ones do, on loopback."""

import json
import os
import shutil
import tracemalloc

import numpy as np
import pytest
import shapely
from affine import Affine
from rasterio.crs import CRS

from lulc_dl.errors import InputError, LulcWarning
from lulc_dl.io.remote.cache import Cache
from lulc_dl.io.remote.catalogue import Catalogue
from lulc_dl.io.remote.signing import _s3_client
from lulc_dl.io.scenes import stac
from lulc_dl.io.scenes.items import trim
from lulc_dl.io.scenes.sensors import known_sensors
from lulc_dl.pipeline.mosaic.plan import ImagerySettings, make_one_mosaic, plan_mosaics
from lulc_dl.pipeline.options import RunOptions
from tests.io.scenes.archives import CORNER, read_mosaic, scene_id, write_scene
from tests.io.scenes.stac_server import SECRET, describe
from tests.io.scenes.test_stac import BBOX, WHERE, add_scenes, catalogue, flags
from tests.rasters import write_tif

BLOCKS = {"tiled": True, "blockxsize": 64, "blockysize": 64, "compress": "deflate"}
WIDE = ("--bbox", "110.102,-0.955,110.15,-0.905")


def add_large_scenes(server, months):
    """Larger than a header's request, so that their pixels are fetched only by the tiles."""
    for month in months:
        nir = np.random.default_rng(month).uniform(0.2, 0.4, (192, 192))
        server.add(write_scene(server.folder, scene_id(f"2020{month:02}01"), nir, **BLOCKS))


def band_of(server, day, part="SR_B5"):
    return next(server.folder.rglob(f"*_{day}_*{part}.TIF"))


@pytest.mark.parametrize("fault", ["missing", "html", "truncated", "no mask", "damaged", "deleted"])
def test_a_scene_with_a_dead_file_is_left_out_of_every_tile(fault, server, mosaic):
    add_large_scenes(server, [1, 2, 3])
    expected = mosaic(server.folder, *WIDE, "--exclude", "2020-02-01")
    band = band_of(server, "20200201")
    whole = band.read_bytes()
    damaged = whole[:-12_000] + b"\xff" * 12_000
    contents = {"html": b"<html>", "truncated": whole[:-99], "damaged": damaged}
    band.write_bytes(contents.get(fault, whole))
    if fault == "missing":
        band.unlink()
    if fault == "no mask":
        del server.items[1]["assets"]["qa_pixel"]
    if fault == "deleted":  # after its header was read
        server.before_file = lambda _: server.count(band.name) > 1 and band.unlink(missing_ok=True)
    made = mosaic(*flags(server)[:2], *WIDE, "--tile-size", 64)
    np.testing.assert_array_equal(made.values, expected.values)
    assert made.scenes.used.tolist() == [True, False, True]
    assert made.scenes.reason[1].startswith("dead file")
    assert "left out of every tile" in made.log


def test_too_many_dead_files_stop_the_run(server, mosaic):
    add_scenes(server, range(1, 7))
    for day in ("20200101", "20200201"):
        band_of(server, day).unlink()
    assert "2 of 6 scenes are lost, over 20%" in mosaic.refusal(*flags(server))
    assert mosaic(*flags(server), "--max-lost", 40).scenes.used.sum() == 4


@pytest.mark.parametrize("how", ["closed", "cut", 503, 404, "html"])
@pytest.mark.parametrize("after", [4, 7])
def test_an_outage_is_ridden_out_and_costs_no_scene(how, after, server, mosaic, monkeypatch):
    """It begins among the headers, or among the tiles."""
    monkeypatch.setenv("GDAL_NUM_THREADS", "2")
    add_large_scenes(server, [1, 2, 3])
    expected = mosaic(server.folder, *WIDE)

    def fail_once(_):
        if server.count("/files/") >= after and not server.down_until:
            server.go_down(0.3, how)

    server.before_file = fail_once
    made = mosaic(*flags(server, retries=9)[:2], *WIDE)
    assert server.down_until
    assert made.scenes.used.all()
    np.testing.assert_array_equal(made.values, expected.values)


def test_the_default_patience_lasts_minutes(server, mosaic, monkeypatch):
    add_scenes(server, [1])
    waits, server.faults = [], {"SR_B5": ["closed"] * 9}
    monkeypatch.setattr("tenacity.nap.time.sleep", waits.append)
    assert mosaic("--stac", server.url, *WHERE).scenes.used.all()
    assert sum(waits) > 200


@pytest.mark.parametrize("tile_size", [50, 128])
def test_no_tile_size_fetches_more_than_one_tile_does(tile_size, server, mosaic):
    add_large_scenes(server, [1, 2])
    costs = []
    for size in (256, tile_size):
        server.requests, server.bytes_sent = [], 0
        mosaic(*flags(server)[:2], *WIDE, "--tile-size", size, features="green_entropy,nir_min")
        costs.append((server.count("/files/"), server.bytes_sent))
    assert costs[1] == costs[0]


def test_a_server_that_gives_only_whole_files_is_asked_once_for_each(server, mosaic):
    add_large_scenes(server, [1])
    server.honours_ranges = False
    made = mosaic(*flags(server)[:2], *WIDE, "--tile-size", 64)
    np.testing.assert_array_equal(made.values, mosaic(server.folder, *WIDE).values)
    assert server.count("/files/") == 2


@pytest.mark.filterwarnings("ignore::lulc_dl.errors.LulcWarning")
def test_lists_blocks_and_dead_files_are_kept_until_they_are_refreshed(server, tmp_path):
    add_large_scenes(server, [1, 2, 3])
    shutil.move(band_of(server, "20200301"), tmp_path)
    settings = ImagerySettings(stac=catalogue(server), bbox=BBOX, features="nir_median")

    def used():
        path, run = tmp_path / "2020.tif", RunOptions(overwrite=True)
        make_one_mosaic(settings, 2020, path, run, tmp_path / "cache")
        return read_mosaic(path).scenes.used.tolist()

    assert used() == [True, True, False]
    add_large_scenes(server, [3, 4])
    server.requests.clear()
    with pytest.warns(LulcWarning, match="left out of every tile"):
        assert used() == [True, True, False]
    assert not server.requests
    refreshed = Cache(tmp_path / "cache", refresh=True)
    assert len(plan_mosaics(settings, [2020], refreshed).job(2020, tmp_path).scenes) == 4
    assert used() == [True, True, False]
    refreshed.keep_searches()
    server.requests.clear()
    assert used() == [True] * 4
    assert not server.count("/search")


def test_a_full_cache_drops_its_oldest_blocks_and_a_damaged_one_is_fetched_again(server, tmp_path):
    add_large_scenes(server, [1, 2, 3])
    settings = ImagerySettings(stac=catalogue(server), bbox=BBOX, features="nir_median")
    settings, read = settings.model_copy(update={"bbox": (110.102, -0.955, 110.15, -0.905)}), []
    for _ in ("fetched", "damaged"):
        job = plan_mosaics(settings, [2020], Cache(tmp_path / "cache", 1e-4)).job(2020, tmp_path)
        files = [scene.bands["nir"].pixels for scene in job.scenes[::-1] * 2]
        read.append([file.raster.read() for file in files])
        pieces = list(tmp_path.glob("cache/blocks/*/*.bin"))
        assert 0 < sum(piece.stat().st_size for piece in pieces) <= 100_000
        for piece in pieces:
            piece.write_bytes(bytes(piece.stat().st_size))
    np.testing.assert_array_equal(*read)


def test_a_list_of_100_000_items_takes_under_two_kilobytes_each(tmp_path):
    archive = stac.Archive(
        Catalogue(url="http://127.0.0.1"), shapely.box(*BBOX), known_sensors(), Cache(tmp_path)
    )
    whole = describe(write_scene(tmp_path, scene_id()), "http://127.0.0.1/" + "level-2/" * 10)
    item = trim(whole, archive.catalogue, archive.sensors)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stac, "search_items", lambda *_: range(100_000))
        patch.setattr(stac, "trim", lambda number, *_: item._replace(name=str(number)))
        archive._items_of(2020)
    kept = archive._items_of(2020)  # with no server to ask
    assert len(kept) == 100_000
    assert next(tmp_path.glob("lists/*")).stat().st_size < 5_000_000
    lines = [json.dumps(item) for item in kept[:1_000]]
    tracemalloc.start()
    scenes = [stac.Item(stac._compact(type(item)(*json.loads(line))), archive) for line in lines]
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert size < 2_000 * len(scenes)


@pytest.mark.parametrize("earlier", ["T2", "L2SR", "shifted", "same id"])
def test_the_later_processing_wins(earlier, server, mosaic):
    name = scene_id(made="20200701", level="L2SR" if earlier == "L2SR" else "L2SP")
    moved = {"transform": CORNER * Affine.translation(earlier == "shifted", 0)}
    server.add(write_scene(server.folder, scene_id(made="20220101"), nir=0.3))
    server.add(write_scene(server.folder, name.replace("T1", "T" + "12"[earlier == "T2"]), **moved))
    for source in (flags(server), (server.folder, *WHERE)):
        assert np.nanmedian(mosaic(*source).values) == pytest.approx(0.3)
    assert mosaic(*flags(server)).scenes.used.sum() == 1
    band_of(server, "20220101").unlink()
    assert np.nanmax(mosaic(*flags(server)).values) == pytest.approx(0.35)


@pytest.mark.parametrize("grid", [(), ("--crs", 4326)])
def test_a_search_across_the_antimeridian_takes_both_sides_and_nothing_else(grid, server, mosaic):
    places = {"074072": (32660, 819_000), "073072": (32601, 180_900), "200072": (32631, 500_000)}
    for place, (zone, x) in places.items():
        where = {"crs": CRS.from_epsg(zone), "transform": Affine(30, 0, x, 0, -30, -1_870_000)}
        server.add(write_scene(server.folder, scene_id(place=place), shape=(20, 16), **where))
    made = mosaic(*flags(server)[:2], "--bbox", "179.99,-16.9,-179.99,-16.88", *grid)
    assert made.scenes.used.tolist() == [True, True]
    assert made.quality.shape[1] < 90
    assert (made.quality == 1).sum() == pytest.approx(2 * 20 * 16, rel=0.1)


def test_an_unknown_collection_is_named(server, mosaic):
    message = mosaic.refusal(*flags(server, collection="landsat-c2l2"))
    assert "unknown collection 'landsat-c2l2'. Did you mean 'landsat-c2-l2'" in message


@pytest.fixture
def bucket(server, monkeypatch, tmp_path):
    """S3 on loopback, with made-up credentials."""
    pytest.importorskip("botocore")
    keys = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": SECRET}
    files = dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"), tmp_path / "none")
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    settings = {"AWS_ENDPOINT_URL": server.url, "AWS_EC2_METADATA_DISABLED": "true"}
    for name, value in (keys | files | settings).items():
        monkeypatch.setenv(name, str(value))
    _s3_client.cache_clear()
    yield server.folder / "usgs-landsat"
    _s3_client.cache_clear()


def test_a_bucket_needs_consent_and_credentials(server, bucket, mosaic, monkeypatch):
    server.items = [describe(write_scene(bucket, scene_id()), "s3://usgs-landsat")]
    assert "requester_pays" in mosaic.refusal(*flags(server))
    made = mosaic("--stac", "earth-search", *WHERE)
    assert (np.nanmax(made.values), "AWS bills" in made.log) == (pytest.approx(0.35), True)
    server.faults = {"usgs-landsat": [403] * 99}
    assert "HTTP 403. Reading a requester-pays bucket needs valid AWS credentials" in (
        mosaic.refusal("--stac", "earth-search", *WHERE)
    )
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    _s3_client.cache_clear()
    assert "AWS_ACCESS_KEY_ID" in mosaic.refusal("--stac", "earth-search", *WHERE)


@pytest.mark.parametrize(
    ("preset", "file", "keys", "stored", "nir"),
    [
        ("planetary-computer", "landsat-c2-l2", ("nir08", "qa_pixel"), 20_000, 0.35),
        ("planetary-computer", "landsat-c2-l2.l2sr-tier2", ("nir08", "qa_pixel"), 20_000, 0.35),
        ("earth-search", "landsat-c2-l2", ("nir08", "qa_pixel"), 20_000, 0.35),
        ("landsatlook", "landsat-c2l2-sr", ("nir08", "qa_pixel"), 20_000, 0.35),
        ("landsatlook", "landsat-c2l2-sr.landsat7", ("nir08", "qa_pixel"), 20_000, 0.35),
        ("planetary-computer-sentinel-2", "sentinel-2-l2a", ("B8A", "SCL"), 4_000, 0.3),
        ("earth-search-sentinel-2", "sentinel-2-c1-l2a", ("nir08", "scl"), 4_000, 0.3),
    ],
)
def test_each_preset_reads_an_item_that_its_service_gave(
    preset, file, keys, stored, nir, server, bucket, mosaic, real_data
):
    service = preset.removesuffix("-sentinel-2")
    item = json.loads((real_data / "stac" / f"{service}-{file}.json").read_bytes())
    server.items, point = [item], shapely.geometry.shape(item["geometry"]).centroid
    corner = Affine(1e-4, 0, point.x, 0, -1e-4, point.y)
    for key, value in zip(keys, (stored, 4 if "sentinel" in preset else 21_824), strict=True):
        asset = item["assets"][key]
        href = asset.get("alternate", {}).get("s3", asset)["href"].partition("://")[2]
        write_tif(
            server.folder / href, np.full((4, 4), value, "uint16"), crs=4326, transform=corner
        )
    box = ",".join(map(str, (point.x, point.y - 4e-4, point.x + 4e-4, point.y)))
    words = "--bbox", box, "--max-cloud", 100
    made = mosaic("--stac", preset, *words, year=item["properties"]["datetime"][:4])
    assert made.values == pytest.approx(nir)
    if preset == "landsatlook":
        own = flags(server, collection=item["collection"])[:2]
        assert "USGS login" in mosaic.refusal(*own, *words, year=item["properties"]["datetime"][:4])


def test_earth_searchs_unreliable_sentinel_2_is_refused_by_name(real_data):
    item = json.loads((real_data / "stac/earth-search-sentinel-2-l2a.json").read_bytes())
    with pytest.raises(InputError, match="earth-search-sentinel-2"):
        trim(item, Catalogue(url="http://127.0.0.1"), known_sensors())


def test_hls_comes_from_two_collections_by_its_own_band_names(server, mosaic):
    like, host = (
        describe(write_scene(server.folder, scene_id()), ""),
        "hls2euwest.blob.core.windows.net",
    )
    for platform, bands in {"L30": {"B05": 3000}, "S30": {"B08": 9, "B8A": 4000}}.items():
        name, assets = f"HLS.{platform}.T49MDU.2020167T025551.v2.0", {}
        for band, value in (bands | {"Fmask": 64}).items():
            values = np.full((4, 5), value, "uint8" if band == "Fmask" else "int16")
            path = f"{host}/hls2/{name}.{band}.tif"
            write_tif(server.folder / path, values, crs=32649, transform=CORNER)
            assets[band] = {"href": f"https://{path}"}
        assets.get("B08", {})["eo:bands"] = [{"common_name": "nir"}]
        collection = f"hls2-{platform.lower()}"
        server.items.append(like | {"id": name, "collection": collection, "assets": assets})
    made = mosaic("--stac", "planetary-computer-hls", *WHERE)
    assert np.nanmax(made.values) == pytest.approx(0.35)
    assert server.count("/token/hls2euwest/hls2") == 1
