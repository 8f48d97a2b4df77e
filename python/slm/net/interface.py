# SPDX-License-Identifier: GPL-3.0-or-later
"""A Linux TUN interface: IP packets as reads and writes, and the mend for each way it can fail."""

import contextlib
import errno
import fcntl
import ipaddress
import os
import re
import socket
import struct

from .. import checks

_DEVICE = "/dev/net/tun"
# From linux/if_tun.h, linux/if.h and linux/sockios.h.
_TUNSETIFF = 0x400454CA
_IFF_UP, _IFF_TUN, _IFF_NO_PI = 0x1, 0x1, 0x1000
_GET_FLAGS, _SET_FLAGS = 0x8913, 0x8914
_GET_ADDRESS, _SET_ADDRESS = 0x8915, 0x8916
_GET_NETMASK, _SET_NETMASK = 0x891B, 0x891C
_REQUEST = struct.Struct("16s24s")
_FLAGS = struct.Struct("H")
_ADDRESS = struct.Struct("H2x4s")
_LARGEST_IP_PACKET = 65535
_SOURCE = slice(12, 16)


def checked_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,14}", checks.instance("interface", name, str), re.ASCII):
        raise ValueError(f"interface must have 1 to 15 letters or digits, as in slm0, not {name!r}")
    return name


def checked_address(address: str) -> ipaddress.IPv4Interface:
    with contextlib.suppress(ValueError):
        parsed = ipaddress.IPv4Interface(checks.instance("address", address, str))
        network = parsed.network
        is_host = network.prefixlen == 31 or network[0] < parsed.ip < network[-1]
        if is_host and not (parsed.is_multicast or parsed.is_loopback):
            return parsed
    raise ValueError(
        "address must be this end's IPv4 address and the prefix of a subnet that it shares with "
        f"its peer, as in 10.77.0.1/24, not {address!r}"
    )


class interface:
    """Opens the interface, or makes one that lasts until `close`. An `address` also brings it up.

    It changes only what differs, so an interface that root has prepared needs no privilege.
    """

    def __init__(self, name: str, address: str = "") -> None:
        self.name = checked_name(name)
        self.address = checked_address(address) if address else None
        self._descriptor = _open_device()
        try:
            flags = _FLAGS.pack(_IFF_TUN | _IFF_NO_PI)
            fcntl.ioctl(self._descriptor, _TUNSETIFF, _REQUEST.pack(name.encode(), flags))
            if self.address:
                self._configure(self.address)
        except OSError as error:
            self.close()
            raise ValueError(self._mend(error)) from None

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> bytes | None:
        """None if no packet waits. Raises OSError if the interface was deleted."""
        try:
            return os.read(self._descriptor, _LARGEST_IP_PACKET)
        except BlockingIOError:
            return None

    def write(self, packet: bytes) -> bool:
        """Whether the kernel took it, which it does not if the interface is down or it is no IP."""
        try:
            return os.write(self._descriptor, packet) > 0
        except OSError:
            return False

    def has_own_source(self, packet: bytes) -> bool:
        """Whether an IPv4 packet names this interface's address as its sender's."""
        is_ipv4 = packet[0] >> 4 == 4
        return is_ipv4 and self.address is not None and packet[_SOURCE] == self.address.ip.packed

    def close(self) -> None:
        os.close(self._descriptor)

    def _configure(self, address: ipaddress.IPv4Interface) -> None:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:

            def ask(request: int, value: bytes = b"") -> bytes:
                answer = fcntl.ioctl(control, request, _REQUEST.pack(self.name.encode(), value))
                return bytes(_REQUEST.unpack(answer)[1])

            for get, put, part in (
                (_GET_ADDRESS, _SET_ADDRESS, address.ip),
                (_GET_NETMASK, _SET_NETMASK, address.netmask),
            ):
                # Asking fails if it has no address yet.
                with contextlib.suppress(OSError):
                    if _ADDRESS.unpack_from(ask(get))[1] == part.packed:
                        continue
                ask(put, _ADDRESS.pack(socket.AF_INET, part.packed))
            [flags] = _FLAGS.unpack_from(ask(_GET_FLAGS))
            if not flags & _IFF_UP:
                ask(_SET_FLAGS, _FLAGS.pack(flags | _IFF_UP))

    def _mend(self, error: OSError) -> str:
        name = self.name
        if error.errno == errno.EBUSY:
            return f"another program has the interface {name} open; stop it, or use another name"
        if error.errno == errno.EINVAL:
            return f"the interface {name} exists and is no TUN interface; use another name"
        if error.errno not in (errno.EPERM, errno.EACCES):
            return f"the interface {name} cannot be set up: {error.strerror}"
        steps = [f"tuntap add {name} mode tun user {os.geteuid()}"]
        if name in dict(socket.if_nameindex()).values():
            steps.insert(0, f"link delete {name}")
        if self.address:
            steps += [f"address add {self.address} dev {name}", f"link set {name} up"]
        return (
            f"you lack the right to set up the interface {name}; have root make it for you once, "
            f"with: {' && '.join(f'sudo ip {step}' for step in steps)}"
        )


def _open_device() -> int:
    try:
        return os.open(_DEVICE, os.O_RDWR | os.O_NONBLOCK)
    except PermissionError:
        raise ValueError(
            f"you lack the right to open {_DEVICE}, which most systems give to everyone; "
            f"get it with: sudo chmod 666 {_DEVICE}"
        ) from None
    except OSError as error:
        raise ValueError(
            f"{_DEVICE} cannot be opened ({error.strerror}); run sudo modprobe tun, or start the "
            f"container with --device {_DEVICE} --cap-add NET_ADMIN"
        ) from None
