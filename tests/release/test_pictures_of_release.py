import pytest


@pytest.mark.parametrize("options", [[], ["--station", "AAA1"]], ids=["network", "station"])
def test_it_can_be_plotted(iono, kept, tmp_path, options):
    assert iono("plot", kept / "store", "--out", tmp_path / "picture.pdf", *options).status == 0
    assert (tmp_path / "picture.pdf").read_bytes().startswith(b"%PDF")
