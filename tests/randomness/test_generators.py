"""A steered generator must have the laws of the plain one, and follow its script."""

import pickle
import random

import cloudpickle
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from traffic.randomness import Chance, Guide, Script, Seed, branch, hazard_to_z, z_to_hazard
from traffic.support.copying import copy_graph

COUNT = 600
P_VALUE = 1e-4  # with some 50 laws, one of them fails by chance for one seed in 200


def shuffled(generator):
    items = [0, 1, 2, 3]
    generator.shuffle(items)
    return items[0] + 4 * items[2]


PYTHON = {
    "random": lambda r: r.random(),
    "uniform": lambda r: r.uniform(2, 5),
    "gauss": lambda r: r.gauss(1, sigma=2),
    "normalvariate": lambda r: r.normalvariate(1, 2),
    "lognormvariate": lambda r: r.lognormvariate(0, 1),
    "expovariate": lambda r: r.expovariate(3),
    "gammavariate": lambda r: r.gammavariate(0.6, 2),
    "betavariate": lambda r: r.betavariate(2, 5),
    "triangular": lambda r: r.triangular(0, 4, 1),
    "weibullvariate": lambda r: r.weibullvariate(2, 3),
    "vonmisesvariate": lambda r: r.vonmisesvariate(1, 2),
    "binomialvariate": lambda r: r.binomialvariate(40, 0.3),
    "randint": lambda r: r.randint(3, 9),
    "getrandbits": lambda r: r.getrandbits(3),
    "choice": lambda r: r.choice([1, 5, 7]),
    "choices": lambda r: sum(r.choices([1, 2, 3], [0.7, 0.001, 0.3], k=2)),
    "cumulative choices": lambda r: r.choices([1, 2, 3], cum_weights=[2, 3, 10])[0],
    "sample": lambda r: sum(r.sample(range(6), 3)),
    "shuffle": shuffled,
}
NUMPY = {
    "random": lambda g: g.random((2, 2)).max(),
    "uniform": lambda g: g.uniform(high=[3, 9])[1],
    "normal": lambda g: g.normal(1, 2, size=3).sum(),
    "lognormal": lambda g: g.lognormal(1, sigma=0.3),
    "exponential": lambda g: g.exponential(3),
    "rayleigh": lambda g: g.rayleigh(2),
    "weibull": lambda g: g.weibull(3),
    "pareto": lambda g: g.pareto(3),
    "power": lambda g: g.power(3),
    "gumbel": lambda g: g.gumbel(1, 2),
    "logistic": lambda g: g.logistic(1, 2),
    "laplace": lambda g: g.laplace(1, 2),
    "integers": lambda g: g.integers(2, 6, endpoint=True),
    "choice": lambda g: g.choice([1, 2, 3], p=[0.7, 0.001, 0.299]),
    "choice without replacement": lambda g: g.choice(4, 2, False, [0.6, 0.2, 0.1, 0.1])[1],
    "permutation": lambda g: g.permutation(5)[:2].sum(),
    "shuffle": shuffled,
    "multivariate_normal": lambda g: g.multivariate_normal([1, 0], [[2, 1.3], [1.3, 1]]) @ [1, -1],
    "dirichlet": lambda g: g.dirichlet([1, 2, 3])[1],
    "scipy": lambda g: stats.weibull_min.rvs(2, random_state=g),
}
BY_QUANTILE = {
    "triangular": (0, 1, 4),
    "gamma": (0.6, 2),
    "beta": (2, 5),
    "chisquare": (3,),
    "f": (3, 8),
    "standard_t": (3,),
    "wald": (2, 5),
    "binomial": (9, 0.3),
    "poisson": (2.5,),
    "geometric": (0.3,),
    "negative_binomial": (3, 0.4),
}


def steered(values=None, **options):
    return Chance(Seed(1), Script(values or {}, **options))


@pytest.mark.parametrize("draw", PYTHON.values(), ids=PYTHON)
def test_pythons_laws(draw):
    chance, plain = steered(), random.Random(2)
    ours, theirs = ([draw(each) for _ in range(COUNT)] for each in (chance.random, plain))
    assert type(ours[0]) is type(theirs[0])
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > P_VALUE
    assert chance.tape.trace
    assert not chance.tape.unsteered


@pytest.mark.parametrize("draw", NUMPY.values(), ids=NUMPY)
def test_numpys_laws(draw):
    chance, plain = steered(), np.random.default_rng(2)
    ours, theirs = ([draw(each) for _ in range(COUNT)] for each in (chance.rng, plain))
    assert type(ours[0]) is type(theirs[0])
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > P_VALUE
    assert chance.tape.trace
    assert not chance.tape.unsteered


@pytest.mark.parametrize(("name", "arguments"), BY_QUANTILE.items())
def test_numpys_laws_that_go_by_a_quantile(name, arguments):
    ours, theirs = (
        getattr(each, name)(*arguments, size=10 * COUNT)
        for each in (steered().rng, np.random.default_rng(2))
    )
    assert ours.dtype == theirs.dtype
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > P_VALUE


def test_wrong_arguments_are_refused_as_the_plain_generators_refuse_them():
    chance = steered()
    with pytest.raises(ValueError, match="scale < 0"):
        chance.rng.normal(0, -1)
    with pytest.raises(ValueError, match="number of weights"):
        chance.random.choices([1, 2], [1])
    assert 0 <= chance.random.random() < 1  # and the generator still works


def a_bit_of_everything(chance):
    return [
        chance.random.random(),
        chance.random.expovariate(),
        chance.rng.gamma(2.0),
        chance.normal("value"),
        chance.clock("delay").threshold,
        chance.random_of("car", "").gauss(),
    ]


@given(st.integers(0, 5), st.floats(-7, 7), st.integers(2, 99))
def test_a_trace_gives_the_same_path_and_one_input_changes_one_value(which, z, seed):
    first = steered()
    values, trace = a_bit_of_everything(first), first.tape.trace
    assert a_bit_of_everything(Chance(Seed(seed), Script(trace))) == values
    source = list(trace)[which]
    changed = a_bit_of_everything(Chance(Seed(seed), Script(trace | {source: [z]})))
    assert (changed.pop(which) - values.pop(which)) * (z - trace[source][0]) >= 0
    assert changed == values


@given(st.floats(-8, 8))
def test_z_and_hazard_are_inverse(z):
    assert hazard_to_z(z_to_hazard(z)) == pytest.approx(z, abs=1e-7)


@pytest.mark.parametrize(
    "choose",
    [
        lambda chance: chance.random.choices(["dry", "ice", "wet"], [0.6, 1e-9, 0.4])[0],
        lambda chance: chance.rng.choice(["dry", "ice", "wet"], p=[0.6, 1e-9, 0.4 - 1e-9]),
    ],
)
def test_a_rare_option_in_the_middle_is_moved_to_a_tail(choose):
    first = steered()
    choose(first)
    (source,) = first.tape.trace
    edge = stats.norm.ppf(1e-9)
    assert [choose(steered({source: [z]})) for z in (edge - 0.01, edge + 0.01)] == ["ice", "wet"]


def test_a_guide_is_told_the_thresholds_that_a_uniform_value_is_compared_with():
    seen = set()

    class Watching(Guide):
        watches = True

        def compared(self, source, threshold):
            seen.add(threshold)

    chance = steered(guide=Watching())
    for _ in range(40):
        u = chance.random.random()
        _ = "dry" if u < 0.6 else "ice" if u < 0.6001 else "wet" if u < 0.9 else "snow"
    assert seen == {0.6, 0.6001, 0.9}


def test_a_guide_is_told_each_threshold_of_an_array_which_otherwise_acts_as_any_other():
    seen = {}

    class Watching(Guide):
        watches = True

        def compared(self, source, threshold, later):
            seen[later] = threshold

    drawn = steered(guide=Watching()).rng.random(3)
    plain = np.array(drawn.tolist())
    assert (drawn[1:] < 0.5).tolist() == (plain[1:] < 0.5).tolist()
    assert not seen
    assert (np.array([0.1, 0.2, 0.3]) > drawn).tolist() == (plain < [0.1, 0.2, 0.3]).tolist()
    assert seen == {2: 0.1, 1: 0.2, 0: 0.3}
    assert type(2 * drawn) is np.ndarray
    assert (drawn.sum(), drawn @ drawn, drawn.mean()) == (plain.sum(), plain @ plain, plain.mean())
    drawn *= 2
    assert drawn.tolist() == (2 * plain).tolist()


EDGES = {
    "geometric": (1.0,),
    "gamma": (0.0,),
    "standard_gamma": (0.0,),
    "poisson": (0.0,),
    "binomial": (0, 0.3),
    "exponential": (0.0,),
    "negative_binomial": (3, 1.0),
    "weibull": (0.0,),
    "rayleigh": (0.0,),
    "normal": (2.0, 0.0),
    "lognormal": (0.0, 0.0),
}


@pytest.mark.parametrize(("law", "arguments"), [*EDGES.items(), ("binomial", (5, 1.0))])
def test_at_the_edge_of_a_law_it_gives_what_numpy_does(law, arguments):
    drawn = getattr(steered().rng, law)(*arguments, size=20)
    assert set(drawn) == {getattr(np.random.default_rng(1), law)(*arguments)}


@pytest.mark.parametrize(
    ("draw", "name"),
    [
        (lambda chance: chance.rng.zipf(2.0), "rng.zipf()"),
        (lambda chance: chance.rng.bit_generator, "rng.bit_generator()"),
        (lambda chance: chance.random.seed(1), "random.seed()"),
    ],
)
def test_what_cannot_be_steered_is_named(draw, name):
    chance = steered()
    draw(chance)
    assert [source.name.split()[0] for source in chance.tape.unsteered] == [name]


def test_copies_continue_alike_and_branches_do_not():
    chance = steered()
    a_bit_of_everything(chance)
    copies = [copy_graph(chance), pickle.loads(pickle.dumps(chance))]
    _, other = branch(None, chance, Seed(2))
    values = a_bit_of_everything(chance)
    assert [a_bit_of_everything(each) for each in copies] == [values, values]
    assert not set(a_bit_of_everything(other)) & set(values)
    assert {len(drawn) for drawn in other.tape.trace.values()} == {2}


def test_a_draw_keeps_its_file_in_code_that_was_sent_to_a_worker():
    sent = cloudpickle.loads(cloudpickle.dumps(lambda chance: chance.rng.beta(2, 3)))
    chance = steered(narrated=True)
    sent(chance)
    (reading,) = chance.finished_tape().readings.values()
    assert reading.place.startswith("test_generators.py, line")
