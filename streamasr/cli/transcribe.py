"""`streamasr transcribe`: files through the streaming path, as fast as it goes."""

import argparse
import contextlib
import glob
import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from streamasr.cli import options
from streamasr.cli.output.display import complain, printable
from streamasr.cli.output.transcripts import FORMATS
from streamasr.errors import AudioError, StreamasrError
from streamasr.util.atomic import replacing
from streamasr.util.system import IS_WINDOWS


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(subparsers, "transcribe", "recognise the speech in audio files")
    parser.add_argument("files", nargs="+", metavar="FILE")
    choose = parser.add_mutually_exclusive_group().add_argument
    choose("--json", action="store_true", help="print every event, one a line")
    choose("--format", choices=FORMATS, help="default: by the suffix of --out, or summary")
    parser.add_argument("--out", metavar="PATH", help="a file, or a folder for one of each FILE")
    add = parser.add_argument_group("input").add_argument
    add("--channel", type=int, metavar="N", help="use one channel, from 1 (default: mix them)")
    add("--rate", type=int, metavar="HZ", help="of s16le in .raw or .pcm files (default: 16000)")
    options.add_recognition_options(parser)
    options.add_wake_option(parser)
    options.add_pool_options(parser)
    parser.set_defaults(run=_run)


def _expanded(pattern: str) -> list[str]:
    """Windows' shells leave wildcards to the program."""
    is_pattern = IS_WINDOWS and not {"*", "?"}.isdisjoint(pattern)
    found = glob.glob(pattern.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
    return sorted(found) or [pattern]


def _format(args: argparse.Namespace) -> str:
    suffix = Path(args.out or "").suffix.lower().replace(".jsonl", ".json")
    by_suffix = (name for name, (extension, _) in FORMATS.items() if extension == suffix)
    name = (
        "json" if args.json else args.format or next(by_suffix, "text" if args.out else "summary")
    )
    if name in ("srt", "vtt") and len(args.files) > 1 and not args.out:
        raise StreamasrError("each file has its own subtitles: give --out FOLDER")
    return name


def _targets(files: list[str], out: str, suffix: str) -> list[Path]:
    if len(files) > 1 or out.endswith(("/", os.sep)) or Path(out).is_dir():
        targets = [Path(out, Path(file).stem + suffix) for file in files]
    else:
        targets = [Path(out)]
    target, count = Counter(targets).most_common(1)[0]
    if count > 1:
        raise StreamasrError(f"{count} files would be written to {target}: give them apart")
    if both := set(map(os.path.realpath, targets)) & set(map(os.path.realpath, files)):
        raise StreamasrError(f"--out would overwrite {both.pop()}: give another path")
    target.parent.mkdir(parents=True, exist_ok=True)
    return targets


def _run(args: argparse.Namespace) -> int:
    args.files = [file for given in args.files for file in _expanded(given)]
    config = options.config_from(args, input={"channel": args.channel, "rate": args.rate})
    name = _format(args)
    suffix, lines_of = FORMATS[name]
    targets = _targets(args.files, args.out, suffix) if args.out else None
    from streamasr.cli.output.progress import FileProgress
    from streamasr.engine.batch import transcribe_all
    from streamasr.util import jit
    from streamasr.util.parallel import open_parallel_map

    _remark_on_formats(args, config.input.rate)
    status, progress = 0, FileProgress(args.files)
    is_prefixed = len(args.files) > 1 and name in ("summary", "text")
    with contextlib.ExitStack() as stack:
        stack.enter_context(progress.bar)
        forks = args.owns_process and not config.capture.folder  # which has a thread of its own
        parallel_map = stack.enter_context(
            open_parallel_map(len(args.files), args.jobs, args.scheduler, forks)
        )
        if parallel_map is None:
            options.start_workers(config, args)
        for number, events in enumerate(transcribe_all(args.files, config, parallel_map, progress)):
            try:
                if targets:
                    _write(lines_of(events), targets[number])
                    continue
                for line in lines_of(events):
                    progress.clear()
                    prefix = f"{args.files[number]}: " if is_prefixed else ""
                    print(printable(prefix) + (line if args.json else printable(line)), flush=True)
            except AudioError as error:
                progress.clear()
                complain(error)
                status = 2
    for problem in jit.cache_problems:
        complain(problem)
    return status


def _remark_on_formats(args: argparse.Namespace, rate: int) -> None:
    from streamasr.audio.files import has_raw_suffix, read_info

    if args.rate is None and (raw := next(filter(has_raw_suffix, args.files), None)):
        complain(f"{raw} states no rate, and is read at {rate} Hz: give --rate")
    for file in args.files if (args.channel or 1) > 1 else ():
        if read_info(file).channel_count == 1:
            complain(f"{file} has one channel, and that is read in place of {args.channel}")


def _write(lines: Iterable[str], path: Path) -> None:
    """Write the transcript. If the audio is damaged midway, keep the part before that."""
    written: list[str] = []
    try:
        written.extend(f"{line}\n" for line in lines)
    except AudioError:
        if len(written) > 2 * (path.suffix == ".vtt"):  # more than its header
            _save(written, path)
        raise
    _save(written, path)


def _save(lines: list[str], path: Path) -> None:
    with replacing(path) as file:
        file.write("".join(lines).encode(errors="backslashreplace"))
