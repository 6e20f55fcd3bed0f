import io
import json
import zipfile

import pytest
import shapefile
from invented import squares

import underfive as u5
from underfive.datasets import evidence

NAMES = ["Thiès", "Dakar", "Saint-Louis", "Matam"]
ROOK = {
    "Thiès": ["Dakar", "Saint-Louis"],
    "Dakar": ["Thiès", "Matam"],
    "Saint-Louis": ["Thiès", "Matam"],
    "Matam": ["Dakar", "Saint-Louis"],
}


def zipped(path, layers, encoding="utf-8", page=None):
    with zipfile.ZipFile(path, "w") as archive:
        for layer in layers:
            parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
            with shapefile.Writer(**parts, encoding=encoding) as writer:
                writer.field("DHSREGEN", "C")
                for feature in squares(NAMES)["features"]:
                    writer.shape(feature["geometry"])
                    writer.record(feature["properties"]["name"])
            for suffix, content in parts.items():
                archive.writestr(f"shps/{layer}.{suffix}", content.getvalue())
            if page:
                archive.writestr(f"shps/{layer}.cpg", page)
    return path


@pytest.mark.parametrize("gap", [0, 1e-5])
def test_neighbours_share_a_border_and_not_just_a_corner(gap, tmp_path):
    (tmp_path / "map.geojson").write_text(json.dumps(squares(NAMES, gap)), "utf-8-sig")
    assert u5.read_boundaries(tmp_path / "map.geojson").neighbours == ROOK


@pytest.mark.parametrize(
    ("encoding", "page"), [("utf-8", None), ("cp1252", "ANSI 1252"), ("latin-1", "88591")]
)
def test_a_shapefile_reads_zipped_or_loose(encoding, page, tmp_path):
    path = zipped(tmp_path / "sdr.zip", ["sdr_subnational_boundaries"], encoding, page)
    areas = u5.read_boundaries(path)
    assert areas.neighbours == ROOK and "DHSREGEN" in u5.reading_account(areas).detail.tolist()
    zipfile.ZipFile(path).extractall(tmp_path)
    assert u5.read_boundaries(next(tmp_path.glob("shps/*.shp"))).neighbours == ROOK


def test_a_refusal_names_the_option_that_mends_it(tmp_path):
    holed = squares(NAMES)
    holed["features"][3]["geometry"] = None
    two = squares(NAMES[:2] * 2)
    for number, feature in enumerate(two["features"]):
        feature["properties"]["year"] = 2010 + number // 2
    for source, option, value, count in (
        (zipped(tmp_path / "two.zip", ["first", "second"]), "layer", "second", 4),
        (zipped(tmp_path / "old.zip", ["first"], "cp1252", "UTF-8"), "encoding", "cp1252", 4),
        (squares([*NAMES, "THIES"]), "crosswalk", {"Thies": "Thiès"}, 4),
        (two, "where", {"year": 2011}, 2),
    ):
        with pytest.raises(u5.DataError, match=f"{option}="):
            u5.read_boundaries(source, **{option: None})
        assert len(u5.read_boundaries(source, **{option: value}).shapes) == count
    with pytest.raises(u5.DataError, match="skip_bad_rows="):
        u5.read_boundaries(holed)
    with pytest.warns(u5.DataWarning, match="no polygon"):
        assert list(u5.read_boundaries(holed, skip_bad_rows=True).shapes) == NAMES[:3]


def test_a_crosswalk_merges_areas_whatever_their_spelling():
    areas = u5.read_boundaries(squares(NAMES), crosswalk={"saint louis": "MATAM", "Matam": "Matam"})
    assert areas.neighbours["MATAM"] == ["Thiès", "Dakar"] and areas.shapes["MATAM"].area == 2


@pytest.mark.parametrize(
    "content", [b"", b"region,estimate\na,1\n", b'{"type": "Topology"}', b"[]"]
)
def test_what_is_no_map_is_refused(content, tmp_path):
    (tmp_path / "map.json").write_bytes(content)
    with pytest.raises(u5.DataError, match="neither GeoJSON"):
        u5.read_boundaries(tmp_path / "map.json")


def test_the_real_map_of_malawi_has_a_name_twice(need):
    with pytest.raises(u5.DataError, match="'Chitipa' twice"):
        u5.read_boundaries(*need("malawi_districts.geojson"))
    near = evidence.boundaries("Malawi", districts=True).neighbours
    assert len(near) == 28 and set(near["Nsanje"]) == {"Chikwawa", "Thyolo"}
