"""What `init` prints."""

from wind_assets_tests.farms import cli


def test_a_file_name_cannot_steer_the_terminal(tmp_path):
    (tmp_path / "scada").mkdir()
    (tmp_path / "scada" / "a\x1b]0;title\x07.csv").write_text("x\n")
    assert r"a\x1b]0;title\x07.csv, line 1" in cli("init", tmp_path, code=1)
