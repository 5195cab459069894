"""Network namespaces, so that nothing a test sends can leave it. ./dev provides the right to make them."""

import contextlib
import ctypes
import os
import socket
import subprocess

CLONE_NEWNET = 0x40000000
libc = ctypes.CDLL(None, use_errno=True)


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


def enter_fresh_namespace():
    if libc.unshare(CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "cannot make a network namespace; run the tests through ./dev")
    ip("link set lo up")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def accepts(port, host="127.0.0.1"):
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


def current_namespace():
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def join(namespace):
    if libc.setns(namespace, CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "setns")


class Peer:
    """A second host on a veth link. Sockets and processes made within inside() are its own."""

    def __init__(self, own_address, address, link="lan0"):
        self.address = address
        self.gateway_address = own_address
        self.link = link
        self.home = current_namespace()
        enter_fresh_namespace()
        self.namespace = current_namespace()
        join(self.home)
        ip(f"link add {link} type veth peer name eth0 netns /proc/{os.getpid()}/fd/{self.namespace}")
        ip(f"address add {own_address}/24 broadcast + dev {link}")
        ip(f"link set {link} up")
        with self.inside():
            ip(f"address add {address}/24 broadcast + dev eth0")
            ip("link set eth0 up")
            ip("route add default dev eth0")

    @contextlib.contextmanager
    def inside(self):
        join(self.namespace)
        try:
            yield
        finally:
            join(self.home)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self.namespace)
        os.close(self.home)
