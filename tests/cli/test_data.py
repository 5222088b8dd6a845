from pathlib import Path

from tests.data.test_layouts import SAMPLES


def test_json_has_the_promised_names(saddlepath):
    options = ("--where", "geo=AA", "--where", "s_adj=SCA", "--where", "unit=CLV20_MEUR")
    found = saddlepath.json("data", SAMPLES / "eurostat.tsv", *options, "--map", "y=B1GQ")
    assert (found["periods"][0], found["series"]["y"][0]) == ("1980Q1", 5012.4)
    assert saddlepath.json("data", SAMPLES / "clean_annual.csv")["periods"][-1] == "1991"


def test_summary_shows_the_reading(saddlepath):
    shown = saddlepath("data", "us").stdout
    for part in ("298 quarterly periods, 1948Q1 to 2022Q2", "GCE+NETEXP", "x/y", "census steps"):
        assert part in shown
    assert "Warning" not in shown
    assert "break in 2000Q1" in saddlepath("data", "us", "--population-breaks", "none").stdout


def test_ambiguity_names_its_option(saddlepath):
    assert "--where REF_AREA=" in saddlepath.error("data", SAMPLES / "oecd_sdmx.csv")
    assert "--dates end" in saddlepath.error("data", SAMPLES / "decimal_dates_end.csv")


def test_names_stay_text(saddlepath):
    names = ["=cmd()", "<script>x</script>", r"\input{a}_$x^$", "\x1b[2Jred"]
    Path("odd.csv").write_text(
        "\n".join([",".join(["date", *names]), "1980,1,2,3,4", "1981,2,3,4,5"])
    )
    assert "\x1b" not in saddlepath("data", "odd.csv", "--out", "out").stdout
    assert "<script" not in Path("out/report.html").read_text()
    assert r"\input" not in Path("out/tables/columns.tex").read_text()
    assert "<script" not in Path("out/tables/columns.md").read_text()
    assert ",'=cmd()," in Path("out/series.csv").read_text()
    assert "\n'=cmd()," in Path("out/tables/columns.csv").read_text()
