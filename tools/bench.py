"""Measures Wattle beside the hand-written simulators in baseline.c and house.c, and against its other targets.

    python3 tools/bench.py [SECTION ...]

Each time is the best of a few tries. Run it on an idle machine; peak memory needs GNU time.
"""

import math
import random
import re
import statistics
import sys
import tempfile
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path

from common import CORPUS, ROOT, Argument, Run, run, wattle

BASELINE_CASES = ["composed-rv10-linear", "composed-rv10-kibam", "decomposed-rv12-linear", "decomposed-rv12-kibam"]
SCRATCH = tempfile.TemporaryDirectory()
FOLDER = Path(SCRATCH.name)


def best(*arguments: Argument, tries: int = 3) -> Run:
    return min((run(wattle(), *arguments) for _ in range(tries)), key=lambda result: result.seconds)


def megabytes(*arguments: Argument) -> float:
    report = FOLDER / "memory"
    run("/usr/bin/time", "-f", "%M", "-o", report, wattle(), *arguments)
    return int(report.read_text()) / 1024


def case(name: str) -> Path:
    return CORPUS / f"{name}.watt"


def written(name: str, text: str) -> Path:
    path = FOLDER / name
    path.write_text(text)
    return path


@cache
def compiled(name: str) -> Path:
    """A simulator in C from this folder. It takes a case and a count of runs, and prints a probability and ns a run."""
    program = FOLDER / name
    run("gcc", "-O3", "-march=native", ROOT / "tools" / f"{name}.c", "-lm", "-o", program)
    return program


@cache
def baseline_nanoseconds(name: str) -> float:
    return min(float(run(compiled("baseline"), name, 5_000_000).output.split()[1]) for _ in range(3))


def nanoseconds(model: Path, runs: int, *flags: Argument, threads: int = 1) -> float:
    return 1e9 * best("simulate", model, "--runs", runs, "--threads", threads, *flags).seconds / runs


def simulator() -> None:
    """Two separate processes show how much a second core can give on this machine."""
    print(f"{'ns per run':26}{'baseline':>9}{'wattle':>9}{'ratio':>7}{'two threads':>13}{'two processes':>15}")
    runs = 40_000_000
    ratios = []
    for name in BASELINE_CASES:
        command: list[Argument] = [wattle(), "simulate", case(name), "--runs"]
        ways: list[list[Argument]] = [
            [*command, runs, "--threads", 1],
            [*command, runs, "--threads", 2],
            ["bash", "-c", '"$@" & "$@" && wait $!', "bash", *command, runs // 2, "--threads", 1],
        ]
        # The ways take turns, so that a slow spell of the machine hits them alike.
        rounds = [[1e9 * run(*way).seconds / runs for way in ways] for _ in range(7)]
        one, two, apart = map(min, zip(*rounds, strict=True))
        baseline = baseline_nanoseconds(name)
        ratios.append(baseline / one)
        print(f"{name:26}{baseline:9.1f}{one:9.1f}{ratios[-1]:7.1f}{one / two:13.2f}{one / apart:15.2f}")
    print(f"geometric mean of the ratios: {statistics.geometric_mean(ratios):.1f}")
    print(f"memory for 1e9 runs: {megabytes('simulate', case('composed-len3-linear'), '--runs', '1e9'):.0f} MB")


def event_loop() -> None:
    """Long missions of several devices, as `simulate` runs them and in the event loop, beside C for the one model."""
    outage = ROOT / "tests" / "released" / "outage.watt"
    beside_house("outage", outage, 4)
    beside_house("house", CORPUS / "house-linear.watt", 2)
    beside_house("outage", outage, 1 / 1.5, "--lifetime")


def noise() -> None:
    """A noisy linear step beside a plain one: as `simulate` runs both, and with both in the event loop."""
    cycle = "repeat 50 { draw 30 W NOISE for uniform(10 min, 30 min); feed FEED NOISE for exp(mean = 20 min) }"
    models = {
        "far from the limits": ("capacity = 2 kWh; initial = 1 kWh", cycle.replace("FEED", "30 W")),
        "at the clamp": ("capacity = 200 Wh", cycle.replace("FEED", "35 W")),
        "both limits in reach": ("capacity = 40 Wh", cycle.replace("FEED", "200 W")),
    }
    print(f"{'ns per step':38}{'plain':>8}{'noisy':>8}{'ratio':>7}   (the target is at most 5)")
    for name, (fields, steps) in models.items():
        # A random field keeps a model out of the vector plans and the lanes.
        for way, field, runs in [("simulate", "", 1_000_000), ("event loop", "; reserve = uniform(0, 1e-6)", 100_000)]:
            text = f"storage linear {{ {fields}; when_full = clamp{field} }}\nprofile {{ {steps} }}"
            pair = [
                written("plain.watt", text.replace("NOISE", "")),
                written("noisy.watt", text.replace("NOISE", "+ noise(10 W, 1 h)")),
            ]
            flags: list[Argument] = ["--runs", runs, "--threads", 1]
            rounds = [[run(wattle(), "simulate", model, *flags).processor_seconds for model in pair] for _ in range(3)]
            plain, noisy = (1e9 * min(seconds) / runs / 100 for seconds in zip(*rounds, strict=True))
            print(f"{f'{name}, {way}':38}{plain:8.1f}{noisy:8.1f}{noisy / plain:7.1f}")


def beside_house(case: str, model: Path, target: float, *flags: str) -> None:
    runs = 1_000_000
    ours: list[Argument] = [wattle(), "simulate", model, *flags, "--runs", runs, "--threads", 1, "--json"]

    # The two take turns, so that a slow spell of the machine hits them alike.
    rounds = [(run(compiled("house"), case, runs), run(*ours)) for _ in range(7)]
    baseline = min(theirs.processor_seconds for theirs, _ in rounds)
    seconds = min(result.processor_seconds for _, result in rounds)

    # The ratio means something only if both simulate the same model.
    theirs, result = rounds[0]
    expected = float(theirs.output.split()[0])
    found = result.json()["probability"]
    if abs(found - expected) > 5 * math.sqrt(2 * expected * (1 - expected) / runs):
        raise SystemExit(f"Wattle finds a probability of {found}, and house.c {expected}")

    name = " ".join([model.name, *flags])
    print(f"{name}: {1e9 * seconds / runs:.0f} ns a run; house.c: {1e9 * baseline / runs:.0f} ns")
    print(f"Wattle is {baseline / seconds:.2f} times as fast; the target is at least {target:.2g}")


def unserved() -> None:
    """What going on past the first failure costs, beside `--lifetime`."""
    for name in ["house-linear", "house-kibam", "satellite-kibam", "weather-kibam", "backup-linear"]:
        lifetime, beyond = (nanoseconds(case(name), 100_000, flag) for flag in ["--lifetime", "--unserved"])
        print(f"{name}: --unserved takes {beyond / lifetime:.2f} times --lifetime; the target is at most 2")

    decade = (ROOT / "tests" / "data" / "reacting" / "decade.watt").read_text().replace("horizon 10 year", "")
    result = best("simulate", written("decade.watt", decade), "--lifetime", "--json", tries=1)
    found = result.json()["lifetime_h"]
    worst = max(abs(found[key] / hours - 1) for key, hours in [("p05", 62_123), ("p50", 64_957), ("p95", 67_770)])
    print(f"decade.watt: quantiles within {100 * worst:.2f} % in {result.seconds:.1f} s")


def schedule() -> None:
    folder = ROOT / "tests" / "data" / "batteries"
    for first, second, rest in [(500, 250, 1), (250, 250, 1), (250, 250, 0), (500, 500, 2)]:
        settings = [f"--set=first={first}mA", f"--set=second={second}mA", f"--set=rest={rest}min"]
        seconds = best("schedule", folder / "jongerden.watt", *settings).seconds
        print(f"jongerden.watt at {first} and {second} mA with rests of {rest} min: {seconds:.2f} s; the target is 1 s")

    seconds = best("schedule", folder / "two-jobs.watt", "--runs", 100_000).seconds
    print(f"two-jobs.watt, 100,000 runs: {seconds:.2f} s; the target is 5 s")


def compiler() -> None:
    paper = sorted(CORPUS.glob("*composed-*.watt"))
    seconds, name = max((best("compile", model, "-o", FOLDER / "out").seconds, model.stem) for model in paper)
    print(f"slowest paper case to every target: {1e3 * seconds:.1f} ms ({name})")

    steps = "\n".join(f"({-1 - step % 37}, {f'exp({1 + step % 5})' if step % 2 else 0.5})" for step in range(100_000))
    model = written("long.watt", f"storage linear {{ capacity = 900 kWh }}\nprofile {{\n{steps}\n}}\n")
    for flags in ([], ["--target", "modest"], ["--target", "modest", "--encoding", "locations"]):
        command: list[Argument] = ["compile", model, *flags, "-o", FOLDER / "out"]
        what = " ".join(flags) or "every target"
        print(f"100,000 steps, {what}: {best(*command).seconds:.2f} s, {megabytes(*command):.0f} MB")


def reference() -> None:
    for name, runs in [("composed-len3-linear", 1_000_000), ("composed-len3-kibam", 100_000)]:
        file = written(f"{name}.modest", run(wattle(), "compile", case(name), "--target", "modest").output)
        print(f"{file.name}: {1e9 / nanoseconds(file, runs):,.0f} runs a second on one thread")


def features() -> None:
    """What clamping and a random power cost, beside the same model without them."""
    for kind in ["linear", "kibam"]:
        solar = case(f"solar-losses-{kind}").read_text()
        pairs = {
            "clamp, composed": (case(f"charging-clamp-{kind}").read_text(), case(f"charging-error-{kind}").read_text()),
            "clamp, decomposed": (solar, solar.replace("clamp", "error")),
        }
        for name in ["composed-rv10", "decomposed-rv12"]:
            plain = case(f"{name}-{kind}").read_text()
            pairs[f"random power, {name}"] = (re.sub(r"\(-(\d+),", r"(normal(-\1, \1 / 6),", plain), plain)
        for name, texts in pairs.items():
            dear, cheap = (nanoseconds(written("pair.watt", text), 10_000_000) for text in texts)
            print(f"{name}, {kind}: {dear:.0f} ns a run, {dear / cheap:.1f} times the plain case")
    custom_storages()


def custom_storages() -> None:
    """What a custom storage costs, beside the built-in one with as many variables."""
    one = "var a = capacity in [0, capacity]; der(a) = power"
    two = "var a = capacity in [0, capacity]; var b = capacity in [0, capacity]"
    lagging = "var a = capacity in [0, capacity]; var b = 0; der(a) = power + b / h - a / (1000 h)"
    storages = {
        "linear copy": ("linear", one),
        "leaky": ("linear", f"{one} - 0.005 / h * a"),
        "KiBaM copy": ("kibam", f"{two}; der(a) = power / 0.8 + (b - a) / (4 h); der(b) = (a - b) / h"),
        "complex": ("kibam", f"{lagging}; der(b) = (capacity - a) / (500 h) - b / (20 h)"),
        "repeated": ("kibam", f"{lagging}; der(b) = power / 500 - b / (1000 h)"),
    }
    print("ns per run: built-in, custom, and their ratio, whose target is under 10")
    ways: list[tuple[str, int, list[str]]] = [("composed-rv10", 5_000_000, []), ("decomposed-rv12", 5_000_000, [])]
    ways += [(family, 200_000, ["--lifetime"]) for family, _, _ in ways]
    for family, runs, flags in ways:
        for name, (kind, flows) in storages.items():
            text = case(f"{family}-{kind}").read_text()
            custom = re.sub(r"storage \w+ \{\s*(capacity.*)[^}]*", rf"storage custom {{ \1; {flows} ", text)
            beside_built_in(" ".join([f"{name},", family, *flags]), text, custom, "--runs", runs, *flags)

    # Only the event loop takes a custom storage under devices that react.
    pump = "device pump { repeat forever { idle until charge <= 30 %; feed 90 W until charge >= 80 % } }"
    load = "device load { repeat forever { draw 60 W for exp(mean = 1 h); draw 10 W for exp(mean = 1 h) } }"
    for name, (kind, flows) in storages.items():
        wells = "; c = 0.8; k = 0.2" if kind == "kibam" else ""
        heads = [f"{kind} {{ capacity = 300 Wh{wells} }}", f"custom {{ capacity = 300 Wh; {flows} }}"]
        text, custom = (f"storage {head}\nhorizon 48 h\n{pump}\n{load}" for head in heads)
        beside_built_in(f"{name}, reacting", text, custom, "--runs", 100_000)


def beside_built_in(name: str, text: str, custom: str, *flags: Argument) -> None:
    pair = [written("built-in.watt", text), written("custom.watt", custom)]
    rounds = [[run(wattle(), "simulate", model, "--threads", 1, "--json", *flags) for model in pair] for _ in range(3)]
    runs = rounds[0][0].json()["runs"]
    cheap, dear = (1e9 * min(one.processor_seconds for one in tries) / runs for tries in zip(*rounds, strict=True))
    print(f"{name:42}{cheap:8.1f}{dear:8.1f}{dear / cheap:6.1f}")


def scale() -> None:
    storage = "storage kibam { capacity = 1 MWh; c = 0.8; k = 0.2 }\n"
    for days in [36, 365]:
        steps = "repeat forever { draw 10 mW for exp(mean = 1 s); draw 10 uW for 59 s }"
        model = written("sensor.watt", f"{storage}horizon {days} d\nprofile {{ {steps} }}")
        cost = nanoseconds(model, 256) / (days * 2 * 24 * 60)
        memory = megabytes("simulate", model, "--runs", 256)
        print(f"a wake-up every minute for {days} days: {cost:.1f} ns a step, {memory:.0f} MB")

    for count in [10, 100, 1000]:
        devices = (f"device d{i} {{ repeat 50 {{ draw 1 W for exp(1); idle for exp(1) }} }}\n" for i in range(count))
        model = written("many.watt", storage + "".join(devices))
        runs = 200_000 // count
        cost = nanoseconds(model, runs) / (100 * count)
        memory = megabytes("simulate", model, "--runs", runs)
        print(f"{count} devices: {cost:.0f} ns a step, {cost / math.log2(count):.1f} per doubling, {memory:.0f} MB")


def waiting() -> None:
    """Ten times the devices that wait should cost about ten times the time."""
    runs = 5000
    steps = {
        "the charge": "idle for exp(1); draw 5 W for exp(1) until charge <= {share} %",
        "the time": "idle for exp(1); draw 5 W for exp(1) until time >= {share} * 6 min",
        "a mode": "mode off {{ idle for exp(1); goto on }} mode on {{ draw 5 W for exp(1) until d{other} is on }}",
    }
    for awaited, text in steps.items():
        pair = []
        for count in [30, 300]:
            bodies = (text.format(share=1 + 50 * i / count, other=(i + 1) % count) for i in range(count))
            devices = "".join(f"device d{i} {{ {body} }}\n" for i, body in enumerate(bodies))
            head = f"storage linear {{ capacity = {count * 4} Wh }}\nhorizon 5 h\n"
            pair.append(written(f"waiting-{count}.watt", head + devices))

        # The two take turns, so that a slow spell of the machine hits them alike.
        flags: list[Argument] = ["--runs", runs, "--threads", 1]
        rounds = [[run(wattle(), "simulate", model, *flags).processor_seconds for model in pair] for _ in range(7)]
        few, many = (1e6 * min(seconds) / runs for seconds in zip(*rounds, strict=True))
        print(f"waiting for {awaited}: {few:.0f} and {many:.0f} us a run of 30 and 300 devices, ratio {many / few:.1f}")

    requests = "repeat 100000 { choose { 0.001 % { draw 1 W for exp(1) } } }"
    model = written("untimed.watt", f"storage linear {{ capacity = 3 Wh }}\nprofile {{ {requests} }}")
    seconds = best("simulate", model, tries=1).processor_seconds
    print(f"the default runs of 100,000 rounds that take no time: {seconds:.1f} s of processor time")


def solver() -> None:
    for name in ["composed-rv10-linear", "decomposed-rv12-linear"]:
        result = best("solve", case(name), "--json")
        bounds = result.json()
        width = bounds["high"] - bounds["low"]
        probability = bounds["probability"]
        # The seconds that the baseline needs for a 95 % interval of this width.
        sampling = (2 * 1.96 / width) ** 2 * probability * (1 - probability) * baseline_nanoseconds(name) / 1e9
        share = sampling / result.processor_seconds
        print(f"{name}: width {width:.1e} in {1e3 * result.processor_seconds:.0f} ms, 1/{share:.0f} of the baseline")

    for model, tolerance in [
        (case("composed-rv10-linear"), "1e-6"),
        (case("decomposed-rv12-linear"), "1e-6"),
        (ROOT / "examples" / "sensor.watt", "1e-3"),
        (case("wind-linear"), "1e-4"),
        (case("retries-linear"), "1e-4"),
    ]:
        result = best("solve", model, "--json", "--tolerance", tolerance)
        width = result.json()["high"] - result.json()["low"]
        print(f"{model.stem} to {tolerance}: width {width:.1e} in {1e3 * result.processor_seconds:.0f} ms")

    for model, tolerance in [
        *((case(f"{name}-kibam"), "2e-3") for name in ["composed-rv8", "composed-rv10", "charging-clamp"]),
        *((case(f"decomposed-rv{values}-kibam"), "0.02") for values in [4, 6, 8, 12]),
        (ROOT / "tests" / "data" / "orbits.watt", "0.01"),
    ]:
        result = best("solve", model, "--json", "--tolerance", tolerance, tries=1)
        width = result.json()["high"] - result.json()["low"]
        print(f"{model.stem} to {tolerance}: width {width:.1e} in {result.seconds:.2f} s")

    laws = ["exp(mean = 1)", "uniform(0.5, 2)", "folded_normal(1, 0.5)", "lognormal(1, 0.4)", "gamma(2, 0.5)"]
    steps = ["; ".join(f"draw {5 + i + j / 7} for {laws[(i + j) % 5]}" for j in range(10)) for i in range(20)]
    text = "storage linear { capacity = 3250 }\n" + "".join(f"device d{i} {{ {s} }}\n" for i, s in enumerate(steps))
    for tolerance in ["1e-3", "1e-9"]:
        command: list[Argument] = ["solve", written("wide.watt", text), "--json", "--tolerance", tolerance]
        result = best(*command, tries=1)
        width = result.json()["high"] - result.json()["low"]
        print(f"20 devices of 10 steps: width {width:.1e} in {result.seconds:.1f} s, {megabytes(*command):.0f} MB")

    result = best("simulate", case("rare-linear"), "--rare", "--json")
    print(f"rare-linear, which is 1.2596e-12: {result.json()['probability']:.4e} in {result.seconds:.2f} s")


def studies() -> None:
    paper = sorted(CORPUS.glob("*composed-*.watt"))
    seconds, name = max((best("size", model, "--risk", 0.01, tries=2).seconds, model.stem) for model in paper)
    print(f"slowest paper case to size at a risk of 0.01: {seconds:.2f} s ({name})")

    page = FOLDER / "page.html"
    reports = [(best("report", model, "-o", page, tries=2).seconds, page.stat().st_size) for model in paper]
    seconds, size = map(max, zip(*reports, strict=True))
    print(f"reports of the paper cases: at most {seconds:.2f} s and {size / 1e3:.0f} kB")


def rare() -> None:
    """Small risks, each beside a yardstick: 10 million runs of the baseline in C."""
    yardstick = 1e7 * baseline_nanoseconds(BASELINE_CASES[0]) / 1e9
    print(f"the yardstick takes {yardstick:.2f} s")

    linear = "storage linear {{ capacity = {} Wh }}".format
    custom = "storage custom { capacity = 180 Wh; var soc = capacity in [0, capacity]; der(soc) = power }"
    clamped = "storage linear { capacity = 10 Wh; when_full = clamp }"
    two_ways = "draw 10 W for exp(mean = 1 h); draw 10 W for lognormal(20 s, 1.5)"
    step = "draw 1 W for exp(1)"

    # Each has a risk to size for, or none for `--rare`, and the right answer.
    cases: list[tuple[str, str, str, float | None, float]] = [
        ("two ways to fail", linear(195), two_ways, None, 3.65514e-8),
        ("two ways, custom storage", custom, two_ways, None, 6.10767e-8),
        ("a sum of 50", linear(104.6588), f"repeat 50 {{ {step} }}", None, 1e-9),
        ("two ways to fail", linear(195), two_ways, 1e-9, 459),
        ("two ways, custom storage", custom, two_ways, 1e-8, 262.7),
        ("a sum of 1,000", linear(10), f"repeat 1000 {{ {step} }}", 1e-6, 1157.58),
        ("100 refills", clamped, f"repeat 100 {{ {step}; feed 100 W for 1 h }}", 1e-5, 16.118),
    ]
    for name, storage, steps, risk, truth in cases:
        model = written("rare.watt", f"{storage}\nprofile {{ {steps} }}\n")
        if risk is None:
            result = best("simulate", model, "--rare", "--json")
            finding = f"--rare, {name}: {result.json()['probability']:.4g}"
        else:
            result = best("size", model, "--risk", risk, "--json")
            finding = f"size, {name}: {result.json()['capacity_wh']:.6g} Wh"

        cost = f"{result.seconds:.2f} s, {result.processor_seconds / yardstick:.2f} yardsticks of processor time"
        print(f"{finding} for {truth:g}, in {cost}")
    print("the targets are 3 s for --rare and 6 s for size")


def importer() -> None:
    generator = random.Random(1)
    trace = FOLDER / "trace.csv"
    clock = [f"T{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}Z" for second in range(86_400)]
    for rows in [1_000_000, 10_000_000]:
        with trace.open("w") as file:
            file.write("time,power (W)\n")
            for row in range(rows):
                day = date(2025, 1, 1) + timedelta(row // 86_400)
                file.write(f"{day}{clock[row % 86_400]},{generator.gauss(90 if row % 2400 < 900 else 5, 1):.2f}\n")
        for flags in ([], ["--replay", "--tolerance", "5W"]):
            command: list[Argument] = ["import", trace, *flags]
            print(f"{rows:,} rows {' '.join(flags)}: {best(*command).seconds:.2f} s, {megabytes(*command):.0f} MB")

    # A replay from a random start should cost time by the horizon, not by the length of the trace.
    for days in [7, 365]:
        minutes = written("minutes.csv", "".join(f"{generator.uniform(0, 900):.0f}\n" for _ in range(1440 * days)))
        flags = ["--unit", "W", "--step", "1min", "--replay", "--random-start", "--tolerance", "0"]
        device = run(wattle(), "import", minutes, *flags).output
        for hours in [6, 24]:
            model = written("replay.watt", f"storage linear {{ capacity = 1 MWh }}\nhorizon {hours} h\n{device}")
            loading = best("simulate", model, "--runs", 1).seconds
            cost = best("simulate", model, "--runs", 200_000, "--threads", 1).seconds - loading
            print(f"{days} days replayed for {hours} h: {loading:.2f} s to load, {5 * cost:.1f} us a run")


def series() -> None:
    """Loading two series from one file. The dump of the model adds nothing that grows with the rows."""
    generator = random.Random(1)
    model = written(
        "series.watt",
        """storage linear { capacity = 1 MWh; when_full = clamp }
        series load = "series.csv" { column = Load; unit = W }
        series sun = "series.csv" { column = PV; unit = W }
        start random; horizon 24 h
        device house { draw load - sun }""",
    )
    for rows, minutes in [(8_760, 60), (525_600, 1), (5_256_000, 1)]:
        with (FOLDER / "series.csv").open("w") as file:
            file.write("time,Load,PV\n")
            for row in range(rows):
                stamp = datetime(2025, 1, 1) + timedelta(minutes=row * minutes)
                file.write(f"{stamp},{generator.uniform(100, 900):.1f},{generator.uniform(0, 900):.1f}\n")
        command: list[Argument] = ["check", model, "--dump", "model"]
        print(f"two series of {rows:,} rows: {best(*command).seconds:.3f} s, {megabytes(*command):.0f} MB")


def limits() -> None:
    """How long a refusal takes under a memory cap, and how the cost grows below the limits."""
    storage = "storage linear { capacity = 1 MWh }\n"
    aliases = "".join(f"- &a{i + 1} {{repeat: 1, steps: [{f'*a{i},' * 9}]}}\n" for i in range(30))
    devices = "".join(f"device d{i} {{ draw 1 for exp(1); idle for 1 }}\n" for i in range(40))
    waiter = "device w{0} {{ idle until time >= {0}; draw 1 until charge <= {0} kWh }}\n"
    waiting = "horizon 400 h\n" + "".join(map(waiter.format, range(1, 301)))
    for level in range(40):
        written(f"{level}.watt", f'include "{level + 1}.watt"')
    refusals: dict[str, list[Argument]] = {
        "text": ["check", written("text.watt", "# filler\n" * 10_000_000)],
        "includes": ["check", FOLDER / "0.watt"],
        "nesting": ["check", written("deep.watt", "profile {" + "repeat 2 {" * 1_000_000)],
        "nesting in YAML": ["check", written("deep.yaml", "profile: " + "[" * 10_000_000)],
        "aliases": ["check", written("aliases.yaml", "profile:\n- &a0 {idle: 1}\n" + aliases)],
        "steps": ["simulate", written("steps.watt", storage + "profile { repeat 1e12 { draw 1 for weibull(2, 1) } }")],
        "locations of a profile": ["compile", FOLDER / "steps.watt", "-t", "dot"],
        "locations of devices": ["compile", written("wide.watt", storage + devices), "-t", "dot"],
        "combinations for RealySt": ["compile", FOLDER / "wide.watt", "-t", "realyst"],
        "memory for RealySt": ["compile", written("waiting.watt", storage + waiting), "-t", "realyst"],
        "a line of a trace": ["import", written("line.csv", "1," * 50_000_000)],
    }

    for name, arguments in refusals.items():
        script = 'ulimit -v 1048576; "$@" 2>&1; test $? = 2'
        result = run("bash", "-c", script, "bash", wattle(), *arguments)
        print(f"{name}: {result.seconds:.2f} s; {result.output.splitlines()[0][:100]}")

    # A long model in each form: its start, a line to repeat, and its end.
    forms = {
        "steps.watt": (storage + "profile {\n", "draw {} W for exp(2)\n", "}"),
        "devices.watt": (storage, "device d{} {{ draw 1 W for exp(2) }}\n", ""),
        "steps.yaml": ("storage: {type: linear, capacity: 9}\nprofile:\n", "- {{draw: {}, for: exp(2)}}\n", ""),
    }
    for name, (start, line, end) in forms.items():
        costs = []
        for count in [30_000, 300_000]:
            model = written(name, start + "".join(map(line.format, range(count))) + end)
            costs.append(f"{count:,} in {best('check', model).seconds:.2f} s, {megabytes('check', model):.0f} MB")
        print(f"checking {name}: {'; '.join(costs)}")

    # The same just under the limit of 32 MB, and with the shortest step that can be written.
    forms["pairs.watt"] = (storage + "profile {\n", "(-1,1)\n", "}")
    for name, (start, line, end) in forms.items():
        lines = "".join(map(line.format, range((32 << 20) // len(line.format(0)))))
        model = written(name, start + lines[: lines.rindex("\n", 0, (32 << 20) - 100) + 1] + end)
        print(f"checking {name} of {model.stat().st_size / 2**20:.0f} MB: {megabytes('check', model):.0f} MB")


SECTIONS: list[Callable[[], None]] = [
    simulator,
    event_loop,
    unserved,
    noise,
    schedule,
    compiler,
    reference,
    features,
    scale,
    waiting,
    solver,
    studies,
    rare,
    importer,
    series,
    limits,
]


def main() -> None:
    known = {section.__name__: section for section in SECTIONS}
    if unknown := set(sys.argv[1:]) - set(known):
        raise SystemExit(f"no section {', '.join(unknown)}; there are {', '.join(known)}")
    for name in sys.argv[1:] or known:
        print(f"\n== {name}")
        known[name]()


if __name__ == "__main__":
    main()
