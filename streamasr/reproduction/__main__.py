"""Repeat one paper's experiment on public speech, and write its tables and plots."""

import argparse
import hashlib
import importlib
import importlib.util
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads: we thread over clips

from streamasr.errors import ManifestError, StreamasrError
from streamasr.reproduction import PAPERS
from streamasr.reproduction.report import Drawing, Report, percent
from streamasr.training.workspace import Workspace, report, reuse_freed_memory


def _arguments(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/reproduce", description=__doc__)
    add = parser.add_argument
    add("paper", choices=PAPERS)
    add("--corpora", type=Path, required=True, metavar="DIR", help="holds NAME/manifest.tsv")
    add("--out", type=Path, metavar="FOLDER", help="default: reproduced/PAPER")
    add("--json", action="store_true", help="end with the headline comparison as a line of JSON")
    parser.epilog = "Run the same command again to go on after an interruption."
    return parser.parse_args(arguments)


def _workspace(corpora: Path, out: Path) -> Workspace:
    """Named after the manifests, since stages kept from other data would be silently wrong."""
    manifests = sorted(corpora.glob("*/manifest.tsv"))
    if not manifests:
        raise ManifestError(f"{corpora} holds no NAME/manifest.tsv: give the folder of the corpora")
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in manifests)).hexdigest()
    return Workspace(out / f"work-{digest[:8]}")


def _plot(drawing: Drawing, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    drawing.draw(figure)
    unfinished = path.with_suffix(".part")
    figure.savefig(unfinished, format="png", dpi=110)
    unfinished.replace(path)


def _publish(result: Report, paper: str, out: Path, as_json: bool) -> None:
    summary = result.headline.summary()
    headline = (
        f"{summary['baseline']}: {percent(summary['baseline_error'])} errors."
        f" {summary['method']}: {percent(summary['method_error'])}."
        f" Relative cut, with its 95% interval: {result.headline.error_reduction()}."
    )
    text = "\n\n".join([*(table.markdown() for table in result.tables), headline])
    (out / "tables.part").write_text(text + "\n", "utf-8")
    (out / "tables.part").replace(out / "tables.md")
    if importlib.util.find_spec("matplotlib"):
        for name, drawing in result.plots.items():
            _plot(drawing, out / f"{name}.png")
    else:
        report("the plots need matplotlib: install the `papers` extra, and run this again")
    report(f"wrote {out}")
    print(text)
    if as_json:
        print(json.dumps({"paper": paper, **summary, **result.figures}))


def main(arguments: Sequence[str] | None = None) -> int:
    args = _arguments(arguments)
    out = args.out or Path("reproduced", args.paper)
    reuse_freed_memory()
    try:
        workspace = _workspace(args.corpora, out)
        paper = importlib.import_module(f"streamasr.reproduction.{PAPERS[args.paper]}")
        _publish(paper.run(args.corpora, workspace), args.paper, out, args.json)
    except (StreamasrError, OSError) as error:
        print(f"reproduce: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
