"""The benchmarks. Each prints its figures; name some to run only those. docs/performance.md has the method."""

import bisect
import contextlib
import pathlib
import random
import statistics
import subprocess
import sys
import tempfile
import time

from big_show import big_show
from harness.broker import Broker
from harness.gateway import BINARY, Gateway
from harness.network import ip
from harness.packets import Console, art_dmx, art_sync
from harness.rigs import edit, fixture, part, rig, strip
from harness.waiting import paced, wait_for
from page import page
from peers import PIXELS_PER_UNIVERSE, Floor, Ledgate, Ola, chains
from playback import in_step, mapping, playback

RATE_HZ = 44
FRAMES_PER_ORDER = 4
COPIES = 3  # of each build, since two processes of one build differ by a few per cent
BENCHMARKS = {}


def benchmark(function):
    BENCHMARKS[function.__name__] = function
    return function


def level_of(step):
    return step % 250 + 1


def stream(peers, universes, seconds, rate_hz=RATE_HZ, tail=()):
    """Sends to the peers by turns, so that all meet the same noise. Returns when each frame began."""
    frames = {level: [art_dmx(universe, [level] * 510) for universe in range(universes)] + list(tail) for level in range(1, 251)}
    sent_ns, order, generator = [[] for _ in peers], list(range(len(peers))), random.Random(1)
    with Console() as console:
        for turn in paced(rate_hz * len(peers), seconds):
            step, place = divmod(turn, len(peers))
            # Whom a peer follows decides what is left in the caches.
            if place == 0 and step % FRAMES_PER_ORDER == 0:
                generator.shuffle(order)
            index = order[place]
            packets, address, send = frames[level_of(step)], ("127.0.0.1", peers[index].port), console.socket.sendto
            sent_ns[index].append(time.monotonic_ns())
            for packet in packets:
                send(packet, address)
    time.sleep(0.1)
    return sent_ns


def latencies_us(peer, sent_ns):
    written_ns = [stamp[0] for stamp in peer.stamps()]
    return [(written_ns[bisect.bisect(written_ns, sent)] - sent) / 1e3 for sent in sent_ns]


def small_rig(universes):
    pixels = PIXELS_PER_UNIVERSE * universes
    return edit(chains([-(-pixels // 4)], pixels), "fixtures", "wall", gamma=2.2)


def three_peers(stack, folder, universes, **settings):
    peers = [stack.enter_context(Ledgate(folder / "ledgate", {**small_rig(universes), **settings})),
             stack.enter_context(Ola(folder / "ola", universes)),
             stack.enter_context(Floor(folder / "floor", universes))]
    stream(peers, universes, 2)
    return peers


def compare(title, unit, ours, ola, floor):
    print(f"{title}: {ours:.1f} {unit}; OLA {ola:.1f} ({ours / ola:.2f} x); floor {floor:.1f} ({ours / floor:.2f} x)")


@benchmark
def latency(stack, folder):
    peers = three_peers(stack, folder, 1)
    compare("Packet to first bus write, median", "us", *map(statistics.median, map(latencies_us, peers, stream(peers, 1, 20))))


@benchmark
def tail_latency(stack, folder):
    peers = three_peers(stack, folder, 1, mqtt=stack.enter_context(Broker(folder / "broker")).start().config)
    command = [sys.executable, pathlib.Path(__file__).with_name("dashboards.py"), str(peers[0].gateway.port), "5"]
    dashboards = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
    stack.callback(dashboards.kill)
    assert dashboards.stdout.readline() and peers[0].gateway.status()["mqtt"]["connected"]
    samples = map(latencies_us, peers, stream(peers, 1, 60))
    assert dashboards.poll() is None
    compare("99th percentile, with a broker and 5 dashboards", "us", *(statistics.quantiles(one, n=100)[98] for one in samples))


@benchmark
def four_universes(stack, folder):
    peers = three_peers(stack, folder, 4)
    before_s = [peer.cpu_s() for peer in peers]
    frames = len(stream(peers, 4, 20)[0])
    assert all(len(peer.stamps()) >= frames for peer in peers)
    compare("CPU per frame of four universes", "us", *(1e6 * (peer.cpu_s() - cpu_s) / frames for peer, cpu_s in zip(peers, before_s)))
    compare("Resident memory", "MB", *(peer.resident_mb() for peer in peers))


def stream_figures(peers, universes):
    """Each peer's CPU for a frame, median latency, 99th percentile and memory."""
    stream(peers, universes, 2)
    before_s = [peer.cpu_s() for peer in peers]
    sent_ns = stream(peers, universes, 60)
    cpu_us = [1e6 * (peer.cpu_s() - cpu_s) / len(sent_ns[0]) for peer, cpu_s in zip(peers, before_s)]
    cuts_us = [statistics.quantiles(one, n=100) for one in map(latencies_us, peers, sent_ns)]
    return [(cpu, cuts[49], cuts[98], peer.resident_mb()) for peer, cpu, cuts in zip(peers, cpu_us, cuts_us)]


def compare_builds(folder, binaries, universes, is_service):
    with contextlib.ExitStack() as stack:
        def start(binary, name):
            runtime_dir = stack.enter_context(tempfile.TemporaryDirectory(dir="/dev/shm")) if is_service else None
            return stack.enter_context(Ledgate(folder / name, small_rig(universes), binary=binary, runtime_dir=runtime_dir))

        peers = [start(binary, str(number)) for number, binary in enumerate(binaries * COPIES)]
        peers += [stack.enter_context(Ola(folder / "ola", universes)), stack.enter_context(Floor(folder / "floor", universes))]
        *copies, ola, floor = stream_figures(peers, universes)
    print(f"{universes} universe{'s' * (universes > 1)}{', saving the look as the service does' * is_service}; x OLA (x floor)")
    for number, binary in enumerate(binaries):
        means = map(statistics.mean, zip(*copies[number::len(binaries)]))
        rows = zip(("CPU", "median", "99 %", "memory"), means, ola, floor)
        print("  " + ", ".join(f"{title} {ours / theirs:.2f} ({ours / least:.2f})" for title, ours, theirs, least in rows) + f": {binary}")


@benchmark
def builds(_, folder, *others):
    for universes, is_service in ((1, False), (4, False), (4, True)):
        compare_builds(folder / f"{universes}-{is_service}", [BINARY, *others], universes, is_service)


@benchmark
def idle(stack, folder):
    broker = stack.enter_context(Broker(folder / "broker")).start()
    peer = stack.enter_context(Ledgate(folder / "ledgate", {**chains([170]), "mqtt": broker.config}))
    time.sleep(3)
    before = peer.wake_ups()
    time.sleep(20)
    print(f"Idle, with a chain and a broker: {(peer.wake_ups() - before) / 20:.1f} wake-ups a second")


def run_chains(folder, counts, universes, seconds, tail=()):
    with Ledgate(folder, chains(counts, min(4 * sum(counts), PIXELS_PER_UNIVERSE * universes)), has_wire_time=True) as peer:
        before_s = peer.cpu_s()
        frames = len(stream([peer], universes, seconds, tail=tail)[0])
        cpu_s = peer.cpu_s() - before_s
        levels = {}
        for _, chain, first, last in peer.stamps():
            if first == last > 0 and levels.setdefault(chain, [])[-1:] != [first]:
                levels[chain].append(first)
        lost_packets = frames * (universes + len(tail)) - peer.gateway.listener("artnet")["packets"]
        print(f"{len(counts)} chains, {universes} universes{' and ArtSync' if tail else ''}, {seconds} s: {lost_packets} packets lost, "
              f"at worst {frames - min(map(len, levels.values()))} of {frames} frames never whole on a chain, "
              f"{100 * cpu_s / seconds:.1f} % of a core, {1e6 * cpu_s / frames / universes:.1f} us a universe")


@benchmark
def many_universes(_, folder):
    run_chains(folder / "49", [1030] * 2, 49, 60)
    run_chains(folder / "49-sync", [1030] * 2, 49, 60, [art_sync()])
    run_chains(folder / "512", [1030] * 21 + [130], 512, 20)


@benchmark
def longest_chain(stack, folder):
    peer = stack.enter_context(Ledgate(folder / "ledgate", chains([1030]), has_wire_time=True))
    sent_ns = stream([peer], 25, 10, rate_hz=200)[0]
    stamps = [stamp for stamp in peer.stamps() if sent_ns[0] < stamp[0] < sent_ns[-1]]
    rate = 1e9 * (len(stamps) - 1) / (stamps[-1][0] - stamps[0][0])

    def age_ms(time_ns, _, level, __):
        newest = bisect.bisect(sent_ns, time_ns) - 1
        return (time_ns - sent_ns[newest - (level_of(newest) - level) % 250]) / 1e6

    early, late = (statistics.median(age_ms(*stamp) for stamp in some) for some in (stamps[1:101], stamps[-100:]))
    print(f"One 1,030-chip chain at 20 MHz: {rate:.1f} frames/s ({100 * rate / 91:.0f} % of 91)")
    print(f"Offered 200 frames/s, a frame's age on the wire: {early:.1f} ms at first, {late:.1f} ms after 10 s")


def rings(count, **options):
    return {
        "artnet": {},
        "buses": [{"id": "i2c", "type": "i2c", "path": "/dev/i2c-1", "speed_hz": 400000}],
        "devices": [{"id": f"ring{i}", "chip": "al5887", "bus": "i2c", "address": 0x30 + i, **options} for i in range(count)],
        "fixtures": [fixture(f"ring{i}", artnet_universe=0, address=1 + 36 * i) for i in range(count)],
    }


@benchmark
def i2c_bytes(stack, folder):
    gateway, console = stack.enter_context(Gateway(folder, rings(1, poll_ms=60000))).start(), stack.enter_context(Console())
    generator, slots = random.Random(1), [9] * 36

    def cost(count):
        before, first = gateway.model("ring0")["bytes"], 3 * generator.randrange((36 - count) // 3 + 1)
        slots[first:first + count] = generator.randbytes(count)
        console.dmx(0, slots)
        time.sleep(0.01)
        gateway.expect_slots(slots, device="ring0")
        return gateway.model("ring0")["bytes"] - before

    cost(36)
    print("AL5887, most bytes in 200 random frames: unchanged {}, one pixel {}, every channel {}".format(
        *(max(cost(count) for _ in range(200)) for count in (0, 3, 36))))


@benchmark
def i2c_rate(stack, folder):
    gateway, console = stack.enter_context(Gateway(folder, rings(4))).start(), stack.enter_context(Console())
    generator, before = random.Random(1), gateway.status()["buses"][0]["frames"]
    for _ in paced(500, 10):
        console.dmx(0, generator.randbytes(144))
    print(f"Four AL5887 at 400 kHz, polling on: {(gateway.status()['buses'][0]['frames'] - before) / 10:.0f} frames/s")


@benchmark
def faults(stack, folder):
    config = edit(edit(rig(power_on="on"), "devices", "ring", fault_line=6, poll_ms=500), "devices", "panel", poll_ms=500)
    gateway = stack.enter_context(Gateway(folder, config)).start()
    generator = random.Random(1)

    def time_ms(device, kind, channel, active, condition):
        time.sleep(generator.uniform(0.1, 0.6))
        began = time.monotonic()
        gateway.stage(device, kind, channel, active)
        wait_for(condition, interval_s=0.001)
        return 1e3 * (time.monotonic() - began)

    for device, how in (("ring", "with a fault line"), ("panel", "by polling")):
        worst_ms = max(time_ms(device, "open", i, True, lambda: ("open", i) in gateway.faults(device)) for i in range(15))
        print(f"An open LED is reported {how}: worst of 15, {worst_ms:.0f} ms")
    heals_ms = []
    for _ in range(10):
        time_ms("tail", "offline", None, True, lambda: not gateway.device("tail")["online"])
        heals_ms.append(time_ms("tail", "offline", None, False, lambda: gateway.shows("tail", [1] * 12) and gateway.device("tail")["online"]))
    print(f"A chip whose power returns is lit again: worst of 10, {max(heals_ms):.0f} ms")


@benchmark
def scale(_, folder):
    for count in (1, 100, 1000):
        fixtures = [part(f"f{i}", 12 * i, 12, "rgb", artnet_universe=i // 40, address=1 + i % 40 * 12) for i in range(count)]
        config = {**chains([count]), "devices": strip(chips=count)["devices"], "fixtures": fixtures}
        config["devices"][0]["bus"] = "bus0"
        with Ledgate(folder / str(count), config) as peer:
            print(f"{count} fixtures, up to the first status: {1e3 * peer.cpu_s():.0f} ms of CPU, {peer.resident_mb():.1f} MB")


for one in (big_show, playback, in_step, mapping, page):
    benchmark(one)


def main():
    chosen = [argument.replace(":", ",").split(",") for argument in sys.argv[1:] or BENCHMARKS]
    unknown = {name for name, *_ in chosen} - set(BENCHMARKS)
    if unknown:
        sys.exit(f"No benchmark is called {', '.join(unknown)}. There are: {', '.join(BENCHMARKS)}")
    ip("link set lo up")
    for name, *parts in chosen:
        with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
            BENCHMARKS[name](stack, pathlib.Path(folder), *parts)
            # A gateway prints its log as it ends.
            with contextlib.redirect_stdout(None):
                stack.close()


if __name__ == "__main__":
    main()
