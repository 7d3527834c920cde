import io

import ipywidgets
import matplotlib.pyplot as plt
import pytest
from PIL import Image
from support.explorers import NAMES, make

from coursekit.teaching.explorer.controls import ends


def size(explorer):
    return Image.open(io.BytesIO(explorer.png)).size


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_both_ends_of_every_control_under_every_menu_entry(name, capsys):
    explorer = make(name)
    start, first_picture, first_size = explorer.settings, explorer.png, size(explorer)
    menus = {k: c for k, c in explorer.controls.items() if isinstance(c, ipywidgets.Dropdown)}
    sliders = {k: c for k, c in explorer.controls.items() if k not in menus}
    entries = [(k, i) for k, c in menus.items() for i in range(len(c.options))]
    moved, widget_count = set(), len(ipywidgets.widgets.widget._instances)

    def healthy():
        assert explorer._error is None, (explorer.settings, explorer._error)
        assert size(explorer) == first_size
        assert all(isinstance(float(x), float) for x in explorer.readout.values())

    for menu, index in [(None, None), *entries]:
        explorer.set(**start)
        if menu:
            if index == menus[menu].index:
                continue
            menus[menu].index = index
            healthy()
            moved |= {menu} if explorer.png != first_picture else set()
        for key, control in sliders.items():
            if control.layout.display == "none" or control.disabled:
                continue
            if menu and key in moved:
                continue  # The corners below try it under this entry.
            before, pictures = control.value, set()
            for value in ends(control):
                control.value = value  # as a browser does it
                healthy()
                pictures.add(explorer.png)
            moved |= {key} if len(pictures) == 2 else set()
            control.value = before
        for end in (0, 1):
            explorer.set(**{key: ends(control)[end] for key, control in sliders.items()})
            healthy()

    assert moved == set(explorer.controls), "a control has no effect on the picture"
    assert explorer.set(**start).png == first_picture
    assert (explorer.resample().png != first_picture) == explorer.random
    assert len(ipywidgets.widgets.widget._instances) == widget_count
    assert not plt.get_fignums() and capsys.readouterr() == ("", "")
