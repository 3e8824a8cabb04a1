"""Prometheus metrics, counted from the events of the inputs and of plugins' connections."""

from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from streamasr.config import DaemonConfig
from streamasr.daemon.health import ROUTE, Health
from streamasr.errors import DaemonError
from streamasr.events import Error, Event, Final, Rejected, Status
from streamasr.protocol.endpoints import is_loopback

_GAUGES = {
    "level_db": ("input_level_dbfs", "Level of the input"),
    "noise_db": ("noise_level_dbfs", "Level of the background noise"),
    "lag": ("lag_seconds", "Audio that waits to be recognised"),
    "workers": ("workers", "Live worker processes"),
    "time": ("last_status_timestamp_seconds", "When the main loop last reported"),
}
_STATES = ["listening", "speech", "paused", "asleep", "no_input"]
_CONFIDENCE_BUCKETS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


def metrics_address(config: DaemonConfig) -> tuple[str, int]:
    host, _, port = (config.metrics or "").rpartition(":")
    host = host.strip("[]") or "127.0.0.1"
    if not port.isdecimal() or int(port) > 65535:
        raise DaemonError(f"the metrics address is {config.metrics!r}: give PORT or HOST:PORT")
    if not is_loopback(host) and not config.open:
        raise DaemonError(
            f"metrics on {host} can be read by anyone on the network: use 127.0.0.1, or pass --open"
        )
    return host, int(port)


def _with_health(metrics: WSGIApplication, health: Health) -> WSGIApplication:
    def answer(request: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        if request["PATH_INFO"] != ROUTE:
            return metrics(request, start)
        status, body = health.answer()
        start(f"{status.value} {status.phrase}", [("Content-Type", "application/json")])
        return [body]

    return answer


class Metrics:
    """Serves `/metrics` and `/health` until closed. Call it with each event, from any thread."""

    def __init__(self, config: DaemonConfig, health: Health) -> None:
        host, port = metrics_address(config)
        try:
            import prometheus_client as prometheus
        except ImportError as error:
            raise DaemonError(
                "metrics need prometheus-client: install streamasr with the `metrics` extra"
            ) from error
        registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> prometheus.Counter:
            return prometheus.Counter(f"streamasr_{name}", meaning, labels, registry=registry)

        self._events = counter("events", "Published events", "type")
        self._rejections = counter("rejections", "Rejected utterances", "reason")
        self._errors = counter("errors", "Faults that were worked around", "code")
        self._dropped = counter("dropped_audio_seconds", "Audio that was lost")
        self._dropped_so_far: dict[str, float] = {}  # by input; the gauges follow the first
        self._gauges = {
            field: prometheus.Gauge(f"streamasr_{name}", meaning, registry=registry)
            for field, (name, meaning) in _GAUGES.items()
        }
        self._state = prometheus.Enum(
            "streamasr_state", "What the daemon is doing", states=_STATES, registry=registry
        )
        self._confidence = prometheus.Histogram(
            "streamasr_confidence",
            "Confidence of accepted results",
            buckets=_CONFIDENCE_BUCKETS,
            registry=registry,
        )
        try:
            self._server, _ = prometheus.start_http_server(port, host, registry)
        except OSError as error:
            raise DaemonError(
                f"cannot serve metrics on {host}:{port} ({error.strerror}): choose another port"
            ) from error
        self._server.set_app(_with_health(prometheus.make_wsgi_app(registry), health))
        self.port = self._server.server_port

    def __call__(self, event: Event) -> None:
        self._events.labels(event.type).inc()
        match event:
            case Final():
                self._confidence.observe(event.confidence)
            case Rejected():
                self._rejections.labels(event.reason).inc()
            case Error():
                self._errors.labels(event.code).inc()
            case Status():
                self._dropped.inc(event.dropped - self._dropped_so_far.get(event.source, 0.0))
                self._dropped_so_far[event.source] = event.dropped
                if event.source == next(iter(self._dropped_so_far)):
                    self._state.state(event.state)
                    for field, gauge in self._gauges.items():
                        gauge.set(getattr(event, field))

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
