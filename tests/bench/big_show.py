"""Whether a frame waits, and what everything costs, with 4,000 fixtures. docs/performance.md has the method."""

import contextlib
import functools
import json
import os
import pathlib
import socket
import statistics
import sys
import time

import disturbances as others
from harness import malformed
from harness.gateway import Gateway
from harness.packets import Console, art_dmx
from harness.waiting import paced, wait_for
from peers import DIES_WITH_US
from show import PATIENCE_S, PER_CHAIN, PER_UNIVERSE, SAVE_SETTLES_S, WALL_PIXELS, Show

FIXTURES = 4000
# The gateway's window for its longest turn is 10 s. This much lies within it, and what came before the pause does not.
PAUSE_S, PHASE_S = 1.5, 9.5
SLOW_READERS = 90
AFTERMATH_S = 5.5  # in which a command is saved, and the new current published
EACH = [others.dashboards, others.polling, others.slider, others.scenes, others.exports, others.broker, others.faults]
ALONE = [others.playing, others.recording, others.uploading, others.released_client, others.reload]
PHASES = {"quiet": [], **{one.__name__: [one] for one in EACH}, "all": EACH, **{one.__name__: [one] for one in ALONE}}


def figure(value, unit, digits=1):
    return "missing" if value is None else f"{value:,.{digits}f} {unit}"


def row(title, result, target, is_met):
    print(f"* {title}: {result}. Target: {target}. {'Missing' if is_met is None else 'Met' if is_met else 'MISSED'}.", flush=True)


def longest_turn_ms(metrics, clock):
    seconds = metrics.get(f'loop_longest_turn_seconds{{clock="{clock}",window="10s"}}')
    return seconds and 1e3 * seconds


def stolen_s():
    """The time for which a hypervisor has kept the cores from this machine."""
    return int(pathlib.Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def run_phase(show, name):
    """Returns the 99th percentile in us, and the longest turn's CPU time in ms."""
    show.settle()
    before = show.metrics()
    show.send_timed(PAUSE_S)
    loop_s, lost_s = show.loop_cpu_s(), stolen_s()
    with others.running(show, PHASES[name]) as counts:
        sent_ns = show.send_timed(PHASE_S)
        loop_s, lost_s = show.loop_cpu_s() - loop_s, stolen_s() - lost_s
        after = show.metrics()
        did = [f"{done.value:,} {one.__doc__}" for one, done in counts.items()]
        if others.faults in counts:
            did.append(f"{show.gateway.request('GET', '/healthz').json['faults']} faults at the end")
        assert (after["configurations_total"] > before["configurations_total"]) == (others.reload in counts)
        if others.broker in counts:
            did.append(f"{after['mqtt_connections_total'] - before['mqtt_connections_total']:.0f} reconnections")
    samples = show.latencies_us(sent_ns)
    tail_us, turn_ms = statistics.quantiles(samples, n=100)[98], longest_turn_ms(after, "cpu")
    print(f"{name:16}{statistics.median(samples):10,.0f}{tail_us:11,.0f}{max(samples):11,.0f}{figure(turn_ms, 'ms', 2):>11}"
          f"{figure(longest_turn_ms(after, 'wall'), 'ms', 2):>11}{100 * loop_s / PHASE_S:6.1f} %{100 * lost_s / PHASE_S:6.1f} %"
          f"  {', '.join(did)}", flush=True)
    return tail_us, turn_ms


def phases(show, names):
    print(f"{'Phase':16}{'median us':>10}{'99 % us':>11}{'worst us':>11}{'turn, CPU':>11}{'turn, wall':>11}{'loop':>8}{'stolen':>8}  done", flush=True)
    results = {name: run_phase(show, name) for name in names}
    if {"quiet", "all"} <= set(results):
        quiet_us, all_us = results["quiet"][0], results["all"][0]
        row("99th percentile under all of that", f"{all_us:,.0f} us, {all_us / quiet_us:.2f} x the quiet one", "2 x", all_us <= 2 * quiet_us)
    for title, limit_ms, some in (("The longest turn", 2, set(names) - {"reload"}), ("The longest turn of a reload", 25, set(names) & {"reload"})):
        if some:
            worst = max(some, key=lambda name: results[name][1] or 0)
            turn_ms = results[worst][1]
            row(title, figure(turn_ms, f"ms, in {worst}", 2), f"{limit_ms} ms", turn_ms and turn_ms <= limit_ms)


def cpu_share(clock, seconds):
    before_s = clock()
    time.sleep(seconds)
    return (clock() - before_s) / seconds


def idle_dashboard(show):
    alone = cpu_share(show.peer.cpu_s, 4)
    with others.running(show, [functools.partial(others.dashboards, count=1)]) as counts:
        received, = counts.values()
        wait_for(lambda: received.value > 100 * FIXTURES)
        time.sleep(2)
        before = received.value
        percent = 100 * (cpu_share(show.peer.cpu_s, 6) - alone)
        kb_per_s = (received.value - before) / 6e3
    row("An open dashboard while nothing changes", f"{percent:.2f} % of a core above the idle {100 * alone:.2f} %, {kb_per_s:,.1f} kB/s",
        "1 % and 10 kB/s", percent < 1 and kb_per_s < 10)


def loop_costs_us(shows, action):
    before_s = [show.loop_cpu_s() for show in shows]
    for show in shows:
        action(show)
    time.sleep(AFTERMATH_S)
    return [1e6 * (show.loop_cpu_s() - cpu_s) for show, cpu_s in zip(shows, before_s)]


def command_costs_us(shows, number):
    """Whichever gateway is asked first finds the caches colder, so they take turns at it."""
    order = shows[::-1] if number % 2 else shows
    saved_ns = [show.gateway.state_file.stat().st_mtime_ns for show in order]
    busy_us = loop_costs_us(order, lambda show: show.gateway.set("f1", brightness=50 + number))
    assert all(show.gateway.state_file.stat().st_mtime_ns != time_ns for show, time_ns in zip(order, saved_ns))
    idle_us = loop_costs_us(order, lambda show: None)
    return [busy_us[order.index(show)] - idle_us[order.index(show)] for show in shows]


def command(folder):
    """The rings are hardly polled, since that costs far more than a command, and its noise would hide it."""
    with contextlib.ExitStack() as stack:
        shows = [stack.enter_context(Show(folder / f"command-{count}", count, poll_ms=60000)) for count in (40, FIXTURES)]
        for show in shows:
            show.save_scenes()
        time.sleep(AFTERMATH_S)
        small_us, large_us = map(statistics.median, zip(*(command_costs_us(shows, number) for number in range(10))))
    row("One light command, with its saving", f"{small_us:,.0f} us of the loop at 40 fixtures, {large_us:,.0f} at {FIXTURES:,} ({large_us / small_us:.2f} x)",
        "the same, within the 1.25 x that runs differ by", large_us <= 1.25 * small_us)


def set_walls(show, **command):
    for group in show.config["groups"]:
        show.gateway.api("PUT", f"/groups/{group['id']}", command)


def effect_ns_per_pixel(show):
    set_walls(show, effect="rainbow")
    time.sleep(SAVE_SETTLES_S)
    began_ns = time.monotonic_ns()
    cpu_s = 4 * cpu_share(show.peer.cpu_s, 4)
    ended_ns = time.monotonic_ns()
    set_walls(show, effect="off")
    pixels = sum(WALL_PIXELS * min(PER_CHAIN, show.walls - first) * (began_ns < stamp[0] < ended_ns)
                 for first in range(0, show.walls, PER_CHAIN) for stamp in show.stamps_of(1 + first // PER_CHAIN))
    return 1e9 * cpu_s / pixels


def console_ns_per_pixel(show):
    frames = [[art_dmx(1 + i, [level] * 480) for i in range(-(-show.walls // PER_UNIVERSE))] for level in (10, 200)]
    with Console() as console:
        for step in paced(44, 6):
            if step == 2 * 44:  # by now the console has taken every fixture over
                before_s = show.peer.cpu_s()
            for packet in frames[step % 2]:
                console.socket.sendto(packet, ("127.0.0.1", show.peer.port))
    return 1e9 * (show.peer.cpu_s() - before_s) / (4 * 44 * WALL_PIXELS * show.walls)


def effect(show):
    effect_ns, console_ns = effect_ns_per_pixel(show), console_ns_per_pixel(show)
    row("An effect, for each pixel of a frame", f"{effect_ns:.0f} ns; a console's frame {console_ns:.0f} ns", "no more", effect_ns <= console_ns)


def slow_reader(stack, show):
    """With a real network's small segments, so that the kernel does not take the answer off the gateway's hands."""
    reader = stack.enter_context(socket.socket())
    reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 1400)
    reader.settimeout(PATIENCE_S)
    reader.connect(("127.0.0.1", show.gateway.port))
    reader.sendall(others.request_bytes("GET", "/api/status"))
    return reader.recv(2048)


def slow_readers(show):
    before_mb = peak_mb = show.peer.resident_mb()
    refusals = []
    with contextlib.ExitStack() as stack:
        for _ in range(SLOW_READERS):
            answer = slow_reader(stack, show)
            peak_mb = max(peak_mb, show.peer.resident_mb())
            if answer.startswith(b"HTTP/1.1 503"):
                refusals.append(json.loads(answer.partition(b"\r\n\r\n")[2])["error"])
    row(f"{SLOW_READERS} slow readers of the status", f"{peak_mb - before_mb:.0f} MB more, {len(refusals)} refused{refusals and f' ({refusals[0]})' or ''}",
        "a stated cap, with a clear refusal past it", bool(refusals) or None)


def refusal_cost(folder, text):
    """In seconds, peak MB and seconds of CPU. It gives up when the request times out."""
    with contextlib.redirect_stdout(None), Gateway(folder, {}, wrapper=DIES_WITH_US).start() as gateway:
        began, before_s = time.monotonic(), gateway.cpu_s()
        with contextlib.suppress(TimeoutError):
            assert not gateway.api("POST", "/config/check", text)["ok"]
        cost = time.monotonic() - began, int(gateway.proc("status").read_text().split("VmHWM:")[1].split()[0]) / 1024, gateway.cpu_s() - before_s
        gateway.kill()
        return cost


def refusing(folder):
    costs = {kind: refusal_cost(folder / "refusing", make()) for kind, make in malformed.KINDS.items()}
    slowest, largest = (max(costs, key=lambda kind: costs[kind][column]) for column in (0, 1))
    seconds, mb = costs[slowest][0], costs[largest][1]
    row(f"Refusing a malformed file at the size limit, worst of {len(costs)} kinds",
        f"{seconds:.2f} s, {costs[slowest][2]:.2f} of CPU ({slowest}), {mb:.0f} MB ({largest})", "1 s and 100 MB", seconds <= 1 and mb <= 100)


def cpu_ms(show, action, times):
    before_s = show.peer.cpu_s()
    for _ in range(times):
        action()
    show.settle()
    return 1e3 * (show.peer.cpu_s() - before_s) / times


def costs_at(folder, count):
    with Show(folder / str(count), count) as show:
        return {
            "start, ms": 1e3 * show.peer.cpu_s(),
            "resident MB": show.peer.resident_mb(),
            "64 scenes, ms": cpu_ms(show, show.save_scenes, 1),
            "MB with them": show.peer.resident_mb(),
            "a status, ms": cpu_ms(show, lambda: others.fetch(show, "GET", "/api/status"), 10),
            "a reload, ms": cpu_ms(show, show.gateway.reload, 3),
        }


def linearity(folder):
    sizes = (400, 2200, FIXTURES)
    costs = [costs_at(folder, count) for count in sizes]
    print(f"{'Fixtures':16}{''.join(f'{count:10,}' for count in sizes)}   growth for {sizes[-1] // sizes[0]} x the fixtures")
    growths = {title: costs[-1][title] / costs[0][title] for title in costs[0]}
    for title, growth in growths.items():
        print(f"{title:16}{''.join(f'{one[title]:10,.1f}' for one in costs)}   {growth:.1f} x")
    worst = max(growths, key=growths.get)
    row("CPU time and memory from 400 to 4,000 fixtures", f"at worst {growths[worst]:.1f} x ({worst})",
        "linear: 10 x, within the 1.25 x that runs differ by", growths[worst] <= 12.5)


def memory(show):
    time.sleep(SAVE_SETTLES_S)
    none_mb = show.peer.resident_mb()
    show.save_scenes()
    full_mb = show.peer.resident_mb()
    row("Resident memory with 64 scenes", f"{full_mb:.1f} MB, {full_mb / none_mb:.2f} x the {none_mb:.1f} with none", "1.5 x", full_mb <= 1.5 * none_mb)


BEFORE_THE_CONSOLE, AFTER_IT, APART = [idle_dashboard], [effect, slow_readers], [command, refusing, linearity]
PARTS = ["memory", *(one.__name__ for one in BEFORE_THE_CONSOLE), *PHASES, *(one.__name__ for one in AFTER_IT + APART)]


def big_show(_, folder, *parts):
    if set(parts) - set(PARTS):
        sys.exit(f"big_show has these parts: {', '.join(PARTS)}")
    parts = parts or PARTS

    def run(functions, argument):
        for function in functions:
            if function.__name__ in parts:
                function(argument)

    if set(parts) - {one.__name__ for one in APART}:
        with Show(folder / "show", FIXTURES) as show:
            memory(show)
            run(BEFORE_THE_CONSOLE, show)
            if set(parts) & set(PHASES):
                phases(show, [name for name in PHASES if name in parts])
            run(AFTER_IT, show)
    run(APART, folder)
