"""Labels in a script that the figures' own fonts lack."""

import pytest
from fontTools.ttLib import TTFont
from matplotlib import font_manager
from matplotlib.figure import Figure

from nlpricing.common import fonts
from nlpricing.common.style import publication_style, save_figure

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def installed(monkeypatch):
    """Hide the machine's fonts, and return the list of those to find instead."""
    manager, paths = font_manager.fontManager, []
    own = [font for font in manager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(fonts, "findSystemFonts", lambda: paths)
    for step in range(2):
        fonts._installed.cache_clear()
        fonts._fallback.cache_clear()
        if step == 0:
            yield paths


def saved_title(text, folder):
    with publication_style():
        axes = Figure(figsize=(2, 1)).subplots()
        title = axes.set_title(text)
    save_figure(axes.figure, folder / "figure.png")
    return title


def test_a_character_in_no_font_is_spelled_out_without_a_warning(installed, tmp_path):
    assert fonts.drawable("Łódź, Αθήνα, Київ")
    assert not fonts.drawable("北")
    assert saved_title("Zone 北", tmp_path).get_text() == "Zone (U+5317)"


def test_a_newly_installed_font_is_used(installed, tmp_path):
    font = TTFont(font_manager.findfont("cmr10"))
    for table in font["cmap"].tables:
        if table.isUnicode():
            table.cmap[ord("北")] = "N"
    for record in font["name"].names:
        record.string = "Northern" if record.nameID in (1, 4, 6) else record.string
    font.save(tmp_path / "northern.ttf")
    (tmp_path / "broken.ttf").write_text("not a font")
    installed += [str(tmp_path / "northern.ttf"), str(tmp_path / "broken.ttf")]
    title = saved_title("Zone 北", tmp_path)
    assert (title.get_text(), title.get_fontfamily()[-1]) == ("Zone 北", "Northern")
