"""How many results are right, wrong and rejected at each sensitivity, as a table and a plot."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from streamasr.errors import StreamasrError

SENSITIVITIES = tuple(step / 20 for step in range(1, 21))
OUTCOMES = ("right", "wrong", "rejected")


def plotter(path: Path) -> Callable[[Sequence[dict[str, float]], float], None]:
    """It is made before the long run, so that a missing library is told at once."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise StreamasrError("--plot needs matplotlib: pip install '.[papers]'") from None
    figure: Any = Figure(figsize=(7, 4.2), layout="constrained")
    if path.suffix[1:].lower() not in ("svg", "png", "pdf"):
        raise StreamasrError(f"--plot is {path}: end its name in .svg, .png or .pdf")

    def plot(rows: Sequence[dict[str, float]], chosen: float) -> None:
        axes = figure.subplots()
        for name, colour in zip(OUTCOMES, ("tab:green", "tab:red", "tab:gray"), strict=True):
            axes.plot(SENSITIVITIES, [row[name] for row in rows], ".-", color=colour, label=name)
        axes.axvline(chosen, color="black", linestyle=":", label="in use")
        axes.set(xlabel="sensitivity", ylabel=f"% of {rows[0]['clips']} recordings", ylim=(-2, 102))
        axes.grid(alpha=0.3)
        axes.legend()
        try:
            figure.savefig(path)
        except OSError as fault:
            raise StreamasrError(f"cannot write {path}: {fault.strerror}") from None

    return plot
