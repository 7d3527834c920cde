"""Large type for the slide show, kept in each lecture's metadata so that it travels with it.

jupyterlab-deck applies these rules through jupyterlab-fonts. Sizes are in units of the screen, so
a slide that fits one projector fits all.
"""

_UNIT = "min(1vh, 0.5625vw)"  # a hundredth of the height of a 16:9 screen

_RULES = {
    "body:has(&.jp-Deck) #main": {"background": "var(--jp-layout-color0)"},
    "&.jp-Deck .jp-Cell": {"outline": "none !important", "box-shadow": "none !important"},
    "&.jp-Deck .jp-WindowedPanel-outer::after": {"display": "none"},  # no scrolling past the end
    "&.jp-Deck .jp-Notebook": {
        "--jp-content-font-size1": f"calc(2.6 * {_UNIT})",
        "--jp-content-font-size3": f"calc(3.2 * {_UNIT})",
        "--jp-content-font-size4": f"calc(3.8 * {_UNIT})",
        "--jp-content-font-size5": f"calc(5 * {_UNIT})",
        "--jp-content-line-height": "1.4",
        "--jp-content-heading-margin-top": "0.3em",
        "--jp-content-heading-margin-bottom": "0.5em",
        "--jp-code-font-size": f"calc(2.2 * {_UNIT})",
        "--jp-widgets-font-size": f"calc(1.9 * {_UNIT})",
        "--jp-widgets-slider-handle-size": f"calc(2.2 * {_UNIT})",
        "--jp-widgets-inline-height": f"calc(3.6 * {_UNIT})",
    },
    "&.jp-Deck .jp-Cell.jp-deck-mod-onscreen": {"padding": f"calc(0.5 * {_UNIT}) 3vw"},
    "&.jp-Deck .jp-RenderedHTMLCommon table": {"font-size": f"calc(2.3 * {_UNIT})"},
    "&.jp-Deck .jp-RenderedImage img": {
        "display": "block",
        "height": f"calc(48 * {_UNIT})",
        "margin": "auto",
        "object-fit": "contain",
    },
    "&.jp-Deck .coursekit-explorer": {"font-size": "var(--jp-widgets-font-size)", "margin": "auto"},
    "&.jp-Deck .coursekit-explorer .widget-readout": {"max-width": "6em", "min-width": "5em"},
    "&.jp-Deck .coursekit-explorer .widget-dropdown": {"padding-right": "1.5em"},
    "&.jp-Deck .noUi-handle": {"background": "var(--jp-brand-color1) !important"},
    "&.jp-Deck .jp-InternalAnchorLink": {"display": "none"},
}


#: Slide types to replace. jupyterlab-deck 0.2 jumps over a subslide that is followed by another,
#: and spends a key press on an unmarked cell without showing anything new.
BETTER_TYPE = {"subslide": "slide", "": "fragment", "-": "fragment"}

METADATA = {"@deathbeds/jupyterlab-fonts": {"styles": {":root": _RULES}}}
