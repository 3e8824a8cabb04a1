"""`streamasr demo`: order a coffee, or a train ticket in Japanese, from a sample kiosk."""

import argparse

from streamasr import demo
from streamasr.cli import options
from streamasr.cli.output.display import printable
from streamasr.cli.serve import add_serve_options, serve, serve_config
from streamasr.config import load_config
from streamasr.errors import AudioError, ConfigError


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(subparsers, "demo", "order from a sample kiosk")
    add_serve_options(parser)
    parser.set_defaults(run=_run, log_level="error")


def _run(args: argparse.Namespace) -> int:
    from streamasr.audio.sources.inputs import open_input

    config = serve_config(args)
    if not (sample := demo.SAMPLES.get(config.language)):
        raise ConfigError(f"there is no demo in {config.language!r}: use `streamasr serve`")
    config = load_config(config, grammar=config.grammar or sample.grammar)
    if config.input.source == "mic":
        try:
            open_input(config.input).close()
        except AudioError as error:
            if config.input.device is not None:
                raise
            print(f"Cannot listen to you: {printable(error)}.")
            print(f'Playing a synthetic voice instead, which says "{sample.clip_text}".')
            config = load_config(config, input={"source": sample.clip})
        else:
            print(f'When it is listening, say "{sample.clip_text}",')
            print('"{}" or "{}". Ctrl-C ends the demo.'.format(*sample.other_texts))
    print("Starting. The first start takes longer, because it compiles the decoder.", flush=True)
    return serve(config, args, show=True)
