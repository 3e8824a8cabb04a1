"""`streamasr serve`: the daemon."""

import argparse
import signal
import sys

from streamasr.cli import options
from streamasr.cli.output.display import LiveDisplay
from streamasr.config import Config
from streamasr.util.system import STOP_SIGNALS

# A grammar compiles in Python on another thread. The main loop releases the GIL many
# times a block, and would wait the default 5 ms to get it back each time.
_THREAD_SWITCH_SECONDS = 0.0005


def add_parser(subparsers: options.Subparsers) -> None:
    parser = options.add_command(subparsers, "serve", "recognise speech and publish it on ZeroMQ")
    add_serve_options(parser)
    parser.set_defaults(run=lambda args: serve(serve_config(args), args, show=args.show))


def add_serve_options(parser: argparse.ArgumentParser) -> None:
    options.add_recognition_options(parser)
    options.add_wake_option(parser)
    options.add_input_options(parser)
    options.add_endpoint_options(parser)
    add = parser.add_argument_group("operation").add_argument
    add("--open", action="store_true", default=None, help="let anyone on the network connect")
    add("--push-to-talk", action="store_true", default=None, help="listen from press to release")
    add("--plugin", action="append", default=[], metavar="NAME", help="may be repeated")
    add("--metrics", metavar="[HOST:]PORT", help="serve Prometheus metrics")
    add("--log-format", choices=("text", "json"), help="default: text")
    add("--log-level", choices=("debug", "info", "warning", "error"), help="default: info")
    add("--log-transcripts", action="store_true", default=None, help="log what people said")
    add("--show", action="store_true", help="also print results, as `listen` does")


def serve_config(args: argparse.Namespace) -> Config:
    sockets = ("events", "control", "token_file", "open", "metrics")
    logs = ("log_format", "log_level", "log_transcripts")
    return options.config_from(
        args,
        push_to_talk=args.push_to_talk,
        plugins={name: {} for name in args.plugin},
        input=options.input_overrides(args),
        daemon={name: getattr(args, name) for name in sockets + logs},
    )


def serve(config: Config, args: argparse.Namespace, *, show: bool) -> int:
    # Until there is a daemon to stop, any of these signals unwinds the start-up.
    _on_signal(signal.default_int_handler)
    try:
        options.start_workers(config, args)
        from streamasr.daemon.logs import configure_logging
        from streamasr.daemon.server import Daemon

        log = configure_logging(config.daemon)
        sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
        with Daemon(config) as daemon:
            log.report = daemon.report
            _on_signal(lambda *_: daemon.stop())
            if show:
                daemon.on_event(LiveDisplay().show, "display")
            daemon.serve()
    except KeyboardInterrupt:
        pass
    return 0


def _on_signal(handler: signal._HANDLER) -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, handler)
