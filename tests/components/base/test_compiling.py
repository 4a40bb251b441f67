import logging

import pytest

from components.base.compiling import compiled


def doubled(value):
    return 2 * value


@pytest.fixture(autouse=True)
def _hear_remarks(caplog):
    caplog.set_level(logging.INFO, "components")


def test_only_the_run_that_compiles_says_so(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("GEOTWIN_CACHE", str(tmp_path))
    assert compiled(doubled, "example", ())(2.0) == 4.0
    assert "Compiling the example" in caplog.text
    caplog.clear()
    again = compiled(doubled, "example", ())
    assert again(2.0) == 4.0
    assert again.stats.cache_hits
    assert not caplog.text


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GEOTWIN_CACHE", str(tmp_path / "file"))
    assert compiled(doubled, "example", ())(2.0) == 4.0
    assert "cannot be written. Set GEOTWIN_CACHE" in caplog.text
