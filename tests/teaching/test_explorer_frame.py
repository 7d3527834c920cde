import base64

import numpy as np
import pytest

from coursekit.teaching.explorer.controls import ends, from_ranges, menu, slider, whole_slider
from coursekit.teaching.explorer.frame import Explorer, Frame


class Dot(Explorer):
    restage_on = ("top",)

    def __init__(self):
        self.computed, self.stagings, self.during_frame = [], 0, lambda: None
        controls = {"x": slider("x", 0, 1, 0.5), "k": whole_slider("k", 0, 9, 1)}
        super().__init__(controls | {"top": menu("top", [1, 2])}, rng=0)

    def compute(self, settings, rng):
        self.computed.append(settings["x"])
        self.during_frame()
        return Frame(readout={"x": settings["x"] / settings["k"], "noise": rng.random()})

    def stage(self, figure, settings):
        self.stagings += 1
        figure.subplots().set(xlim=(0, 1), ylim=(0, settings["top"]))

    def draw(self, figure, frame):
        figure.axes[0].bar(frame.readout["x"], frame.readout["noise"])


def test_thirty_moves_keep_the_random_numbers_and_leave_nothing_behind():
    dot = Dot()
    axes, noise, picture = dot._canvas.figure.axes[0], dot.readout["noise"], dot.png
    artists = len(axes.get_children())
    assert {dot.set(x=x).readout["noise"] for x in np.linspace(0, 1, 30)} == {noise}
    assert len(axes.get_children()) == artists and not axes.containers and dot.stagings == 1
    assert dot.set(x=0.5).png == picture
    assert dot.resample().readout["noise"] != noise


def test_several_settings_make_one_frame():
    dot = Dot().set(x=0.2, k=2, top=2)
    assert dot.computed == [0.5, 0.2] and dot.stagings == 2


def test_of_the_moves_made_during_a_frame_only_the_newest_is_drawn():
    dot = Dot()

    def burst():
        dot.during_frame = lambda: None
        for x in (0.2, 0.3, 0.4):
            dot.controls["x"].value = x

    dot.during_frame = burst
    dot.controls["x"].value = 0.1
    assert dot.computed == [0.5, 0.1, 0.4] and dot.readout["x"] == 0.4


def test_an_impossible_setting_is_explained_and_can_be_left():
    dot = Dot()
    picture = dot.png
    assert "division by zero" in dot.set(k=0).note and dot.readout == {} and dot.png != picture
    assert dot.set(k=1).png == picture


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"y": 1}, "try x, k, top"),
        ({"x": 2}, "from 0 to 1"),
        ({"k": 1.5}, "whole"),
        ({"top": 3}, "one of"),
    ],
)
def test_set_refuses_what_a_widget_would_silently_change(values, complaint):
    dot = Dot()
    with pytest.raises(ValueError, match=complaint):
        dot.set(**{"x": 0.1} | values)
    assert dot.settings == {"x": 0.5, "k": 1, "top": 1}


def test_one_output_holds_the_widget_and_a_picture():
    bundle = Dot()._repr_mimebundle_()
    assert "application/vnd.jupyter.widget-view+json" in bundle
    assert base64.b64decode(bundle["image/png"]).startswith(b"\x89PNG")


def test_ranges_become_controls():
    controls = from_ranges({"a": (1, 5), "b": (2, 10, 2), "c": [0.5, 7], "d": (1e-6, 3e-6)})
    assert [type(control.value) for control in controls.values()] == [float, int, float, float]
    assert [ends(c) for c in controls.values()] == [(1, 5), (2, 10), (0.5, 7), (1e-6, 3e-6)]
    assert controls["d"].value == pytest.approx(2e-6)
