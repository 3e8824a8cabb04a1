"""Announces a server on the local network, by multicast DNS."""

import contextlib
import ipaddress
import socket
from collections.abc import AsyncIterator

from streamasr.errors import DaemonError


@contextlib.asynccontextmanager
async def announced(service: str, listener: socket.socket) -> AsyncIterator[None]:
    """Until it is left. `service` is a type such as `_wyoming._tcp.local.`."""
    try:
        from zeroconf.asyncio import AsyncServiceInfo, AsyncZeroconf
    except ImportError as error:
        raise DaemonError("discovery needs zeroconf: install the `wyoming` extra") from error
    host, port = listener.getsockname()[:2]
    name = f"streamasr-{socket.gethostname().partition('.')[0][:40]}-{port}"
    info = AsyncServiceInfo(
        service,
        f"{name}.{service}",
        port=port,
        parsed_addresses=_addresses(host),
        server=f"{name}.local.",
    )
    async with AsyncZeroconf() as zeroconf:
        await zeroconf.async_register_service(info, allow_name_change=True)
        yield


def _addresses(host: str) -> list[str]:
    """Those at which other machines reach a socket that is bound to `host`."""
    if not (bound := ipaddress.ip_address(host)).is_unspecified:
        return [host]
    import ifaddr  # it comes with zeroconf

    texts = (ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips)
    found = (ipaddress.ip_address(each if isinstance(each, str) else each[0]) for each in texts)
    return [str(each) for each in found if each.version == bound.version and not each.is_loopback]
