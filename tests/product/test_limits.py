"""Input just past each stated limit is refused, in a process with little memory and time."""

import os
import re
import subprocess
import sys

import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")

# The child imports once and forks for each case, so that every case has its own caps.
SERVER = """
import os, resource, signal, sys, tempfile, zipfile
import fmpy, traffic
from tests.scenario.xodr import lane, network, piece, road, section, width
from traffic import Transition
traffic.calibrate, traffic.estimate, traffic.run, traffic.sweep

class Fast(traffic.Vehicle):
    transitions = (Transition("driving", "failed", rate=lambda v: 1_000_001.0),)

class Chatty(traffic.Vehicle):
    transitions = (Transition(traffic.ANY, None, after=lambda v: 1 / 10_002),)

def load(**tables):
    return traffic.load_scenario({"format": 1, "vehicles": {"a": {"behaviour": "steady"}}} | tables)

def one(**keys):
    return load(vehicles={"a": keys})

def fleet(**keys):
    return load(vehicles={}, fleets={"f": {"behaviour": "steady", "count": 1, "end": 1e6} | keys})

def file(text):
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as saved:
        saved.write(text)
        saved.flush()
        traffic.load_scenario(saved.name)

def roads(*elements):
    with tempfile.NamedTemporaryFile("w", suffix=".xodr") as saved:
        saved.write(network(*elements))
        saved.flush()
        load(road={"file": saved.name})

def sparse(suffix, size):
    with tempfile.NamedTemporaryFile(suffix=suffix) as saved:
        saved.truncate(size)
        traffic.load_controller(saved.name)

def fmu(sizes):
    with tempfile.NamedTemporaryFile(suffix=".fmu") as saved:
        with zipfile.ZipFile(saved.name, "w") as archive:
            for name, size in sizes.items():
                archive.writestr(name, "")
                archive.getinfo(name).file_size = size  # as its directory claims
        traffic.load_controller(saved.name)

def tracks(text="", size=None):
    with tempfile.NamedTemporaryFile("w") as saved:
        saved.write(text)
        saved.truncate(size)
        saved.flush()
        traffic.calibrate(saved.name, workers=1)

def widening(number):
    return lane(number, width(3, 1e-6))

def on_and_off(number):
    return section(*[-1, -2][: 1 + number % 2], s=9 * number)

for line in sys.stdin:
    if os.fork() == 0:
        size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (size + 300 * 2**20,) * 2)
        signal.alarm(20)
        try:
            eval(line)
            print("accepted", end="", flush=True)
        except BaseException as error:
            print(type(error).__name__, str(error).replace("\\n", " "), end="", flush=True)
        os._exit(0)
    os.wait()
    print(flush=True)
"""

CASES = {
    'file("#" * 1_000_001)': "InputError .*limit of 1,000,000 bytes",
    'file("a" + ".a" * 16 + " = 1")': "InputError .*more than 16 deep",
    'file("a" + ".a" * 400_000 + " = 1")': "InputError .*more than 16 deep",
    'traffic.load_scenario("cut_in", {"a" + ".a" * 16: 1})': "InputError .*limit of 16 parts",
    "fleet(count=5001)": "InputError .*fleets.f.count.*5000",
    "fleet(end=10_000_001)": "InputError .*fleets.f.end.*10000000",
    "fleet(spacing=0, end=7_513_335)": "InputError .*fleets.f.end.*5,000,000 places",
    'load(road={"length": 200_001})': "InputError .*road.length.*200000",
    'load(road={"bends": [{"start": 0, "length": 9, "radius": 99}] * 101})': "InputError .*100",
    "roads(*(road(n, [piece(9)]) for n in range(1001)))": "InputError .*from 1 to 1,000",
    'roads(road(1, [piece(200_001, "spiral")]))': "InputError .*limit of 200,000 m",
    "roads(road(1, [piece(9)], section(*range(-101, 0))))": "InputError .*limit of 100 lanes",
    "roads(road(1, [piece(1e5)], section(*map(widening, range(-41, 0)))))": "InputError .*points",
    "roads(road(1, [piece(1e4)], *map(on_and_off, range(1002))))": "InputError .*limit of 500",
    'sparse(".onnx", 1_000_000_001)': "InputError .*limit of 1,000,000,000 bytes",
    'fmu({f"{n}": 0 for n in range(20_001)})': "InputError .*limit of 20,000 files",
    'fmu({"modelDescription.xml": 20_000_001})': "InputError .*limit of 20,000,000 bytes",
    'fmu({"large": 2_000_000_001})': "InputError .*limit of 2,000,000,000 bytes",
    "tracks(size=500_000_001)": "InputError .*limit of 500,000,000 bytes",
    r'tracks("x\n" + "1\n" * 5_000_001)': "InputError .*limit of 5,000,000 rows",
    r'tracks("x," * 1001 + "\n1")': "InputError .*limit of 1,000 columns",
    'load(road={"lanes": 101})': "InputError .*road.lanes.*100",
    'load(time={"horizon": 10_000_001, "step": 1})': "InputError .*10,000,000 steps",
    'one(behaviour="human", distraction_rate=1001)': "InputError .*distraction_rate.*1000",
    'one(behaviour="human", sudden_braking_rate=1001)': "InputError .*sudden_braking_rate.*1000",
    'one(behaviour="av", jump_rate=1001)': "InputError .*jump_rate.*1000",
    'one(behaviour="aware_av", refresh=0.0099)': "InputError .*refresh.*0.01",
    'one(behaviour="aware_av", message_interval=0.00099)': "InputError .*message_interval.*0.001",
    'load(vehicles={"a": {"behaviour": "av", "diffusion": 0}}, time={"horizon": 90, "step": 84})': (
        "InputError .*time.step.*83.3 s"
    ),
    "traffic.run(one(behaviour=Fast))": "RunError the rate of a.*limit of 1,000,000",
    'traffic.run(load(vehicles={"a": {"behaviour": Chatty}}, time={"step": 1}))': (
        "RunError the transitions of a.*limit of 10,000"
    ),
    "traffic.run(traffic.load_scenario(fleet(count=3), {'time.horizon': 333_334}))": (
        "InputError .*limit of 20,000,000"
    ),
    "traffic.estimate(load(), particles=1_000_001)": "InputError --particles.*1,000,000",
    "traffic.estimate(fleet(count=3), particles=666_667)": "InputError --particles.*2,000,000",
    "traffic.estimate(load(), trials=10_000_001)": "InputError --trials.*10,000,000",
    "traffic.estimate(load(), workers=513)": "InputError --workers.*512",
    'traffic.sweep(load(), {"time.horizon": range(1, 10_002)})': "InputError --vary.*10,000",
}


@pytest.mark.end_to_end
def test_each_limit_is_kept():
    done = subprocess.run(
        [sys.executable, "-c", SERVER],
        input="\n".join(CASES) + "\n",
        capture_output=True,
        text=True,
        cwd=ROOT,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        check=True,
    )
    answers = zip(CASES.items(), done.stdout.splitlines(), strict=True)
    assert [(case, said) for (case, wanted), said in answers if not re.match(wanted, said)] == []
