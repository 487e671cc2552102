"""From where the page can be reached, and by what names."""

import socket
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import urlsplit


class Exposure(NamedTuple):
    host: str = "127.0.0.1"
    names: tuple[str, ...] = ()
    behind_proxy: bool = False

    @property
    def is_local(self) -> bool:
        return is_loopback(self.host) and not self.behind_proxy and all(map(is_loopback, self.names))

    def answers_to(self, host_header: str) -> bool:
        """Another site can point its own name at this address, so names are checked. A number cannot be bent so."""
        name = _host_name(host_header)
        if is_loopback(name) or (name and name in map(_host_name, (self.host, *self.names))):
            return True
        return not is_loopback(self.host) and (_is_address(name) or name == socket.gethostname().lower())


def is_loopback(host: str) -> bool:
    return host.lower() == "localhost" or (_is_address(host) and ip_address(host).is_loopback)


def _is_address(host: str) -> bool:
    try:
        return bool(str(ip_address(host)))
    except ValueError:
        return False


def _host_name(text: str) -> str:
    try:
        return "" if "@" in text else urlsplit(f"//{text}").hostname or ""
    except ValueError:
        return ""
