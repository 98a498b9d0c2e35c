"""Seeded damage to OpenSCENARIO files and to expressions. Any traceback is a fault.

    ./run python -m benchmarks.fuzzing COUNT FOLDER

Every scenario and variation file under the folder is tried, in a copy of it.
"""

import copy
import logging
import random
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import traffic
from traffic.scenario.parameters import parse

VALUES = ["", "0", "-1", "1e308", "-1e308", "1e-300", "NaN", "1e9", "0.5", "true", "x", "$", "$x"]
VALUES += ["${1/0}", "${", "../..", "'", "step", "cubic", "distance", "Ego", "falling", "skip"]
PIECES = [
    *"+-*/%()<>,'\" .$={}[]\\\n\0_é٣",
    "**",
    "==",
    "$a",
    "0",
    "1e308",
    "7",
    "pi",
    "min",
    "sqrt",
]
PIECES += ["pow", "log", "round", "not", "and", "or", "true", "if", "lambda", "'a'", "(", ")"]


def _damage(root, rng):
    parent = rng.choice([each for each in root.iter() if len(each)])
    child, way = rng.choice(list(parent)), rng.random()
    if way < 0.1:
        parent.remove(child)
    elif way < 0.2:
        parent.append(copy.deepcopy(rng.choice([child, rng.choice(list(root.iter()))])))
    elif way < 0.25:
        child.tag = rng.choice(list(root.iter())).tag
    else:
        element = rng.choice([each for each in root.iter() if each.attrib] or [root])
        key = rng.choice([*element.attrib] or ["name"])
        others = [value for each in root.iter() for value in each.attrib.values()]
        element.set(key, rng.choice(VALUES if way < 0.75 or not others else others))
        if way > 0.95:
            del element.attrib[key]


def outcome_of_a_mutant(path, folder, rng):
    """`path` or another file under `folder` is damaged for one run."""
    victim = path if rng.random() < 0.8 else rng.choice(sorted(folder.rglob("*.xo[sd][cr]")))
    whole, tree = victim.read_bytes(), ElementTree.parse(victim)
    for _ in range(rng.randint(1, 2)):
        if len(tree.getroot()):
            _damage(tree.getroot(), rng)
    tree.write(victim)
    try:
        driver = rng.choice([None, "steady", "rss", "human", "av"])
        model = traffic.TrafficModel(
            traffic.load_scenario(path, {"time.step": 0.125}, ego=driver), 1
        )
        model.run_until(32.0)
    except (traffic.InputError, traffic.RunError) as error:
        if "failed at" in str(error):  # which is how a slip in our own code is reported
            raise
        return "refused"
    finally:
        victim.write_bytes(whole)
    return "ran"


def outcome_of_an_expression(rng):
    text = rng.choice(["", " "]).join(rng.choices(PIECES, k=rng.randint(1, 9)))
    try:
        expression = parse(f"${{{text}}}")
        expression(dict.fromkeys(expression.names, 2.0))
    except traffic.InputError:
        return "refused"
    return "ran"


if __name__ == "__main__":
    logging.disable()
    count, outcomes = int(sys.argv[1]), Counter()
    print(
        "expressions:",
        Counter(outcome_of_an_expression(random.Random(n)) for n in range(100 * count)),
    )
    with tempfile.TemporaryDirectory() as scratch:
        own = Path(
            shutil.copytree(sys.argv[2], Path(scratch, "files"), copy_function=shutil.copyfile)
        )
        paths = [each for each in sorted(own.rglob("*.xosc")) if "catalog" not in each.name]
        for seed in range(count):
            try:
                outcomes[
                    outcome_of_a_mutant(paths[seed % len(paths)], own, random.Random(seed))
                ] += 1
            except Exception as error:
                outcomes["faults"] += 1
                print(f"seed {seed}: {type(error).__name__}: {error}"[:300])
    print("files:", outcomes)
