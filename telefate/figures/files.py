"""One figure to one file."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes

from telefate.figures.canvas import FORMATS, house_style, new_figure, rendered
from telefate.problems import InputError
from telefate.tables.write import replacing_file


def save_figure(
    draw: Callable[[Axes], object], size_in: tuple[float, float], path: str | Path
) -> None:
    """The name's ending chooses the format."""
    path = Path(path)
    if (kind := path.suffix.lower()[1:]) not in FORMATS:
        message = "end the name of the figure in .png, .pdf or .svg."
        raise InputError(message, check="bad_output", file=path)
    with house_style():
        figure = new_figure(size_in)
        draw(figure.add_subplot())
        content = rendered(figure, [kind])[kind]
    with replacing_file(path) as draft:
        draft.write_bytes(content)
