import numpy as np
import pymatching
import pytest

from benchmarks.families.graphs import xzzx
from sinter_coset import CosetHardware
from sinter_coset.hardware.image.whole_shot import NO_VERTEX, build_image
from sinter_coset.hardware.settings import HardwareSettings
from tests.support import count_errors, generated, model_of, sample

build = CosetHardware.from_detector_error_model


@pytest.mark.parametrize("correlated", [False, True])
def test_biased_noise_costs_little_against_matching(correlated):
    model = xzzx(11, 0.15, 1000)
    events, actual = sample(model, 30_000)
    matching = count_errors(pymatching.Matching(model).decode_batch(events), actual)
    assert (
        50
        < count_errors(build(model, correlated=correlated, candidates=4).decode_batch(events), actual)
        < 1.15 * matching
    )


def test_reweighting_beats_matching():
    model = model_of(generated(distance=5, p=0.004))
    events, actual = sample(model, 60_000)
    matching = count_errors(pymatching.Matching(model).decode_batch(events), actual)
    assert (
        200
        < count_errors(build(model, correlated=True, candidates=4).decode_batch(events), actual)
        < 0.93 * matching
    )


@pytest.mark.parametrize(("settings", "most"), [({}, 48), ({"correlated": True, "candidates": 4}, 72)])
def test_mean_cycles_at_distance_11(settings, most):
    model = model_of(generated(distance=11, p=0.001))
    events, _ = sample(model, 3000)
    assert events.sum(axis=1).mean() < build(model, **settings).simulate(events)["cycles"].mean() <= most


@pytest.mark.parametrize(("p", "growth"), [(0.001, 3), (0.005, 2)])
def test_seed_growth_is_rounded_up_unless_events_are_crowded(p, growth):
    image = build_image(model_of(generated(distance=7, p=p)), HardwareSettings())
    assert (image.slots["length"][image.slots["length"] > 0].min(), image.sizes.seed_growth) == (5, growth)


@pytest.mark.parametrize("distance", [5, 9, 15])
def test_banks_are_well_filled(distance):
    vertices = build_image(model_of(generated(distance=distance)), HardwareSettings()).vertices
    rows = (vertices["bank"].max() + 1) << int(vertices["address"].max()).bit_length()
    assert len(vertices) >= 2 / 3 * rows


def test_a_pair_shortens_both_halves_of_an_edge_alike():
    image = build_image(model_of(generated(distance=3)), HardwareSettings(correlated=True))
    links = image.pairs.links[image.pairs.links["rows"] > 0]
    assert len(links) > 10
    for link in links:
        lanes = image.pairs.lanes[link["first_row"] :][: link["rows"]]
        row, slot = np.nonzero(lanes["weight"])
        near, weight = lanes["vertex"][row, slot], lanes["weight"][row, slot]
        halves = set(zip(near, image.slots["vertex"][near, slot], weight, strict=True))
        assert all((far, own, each) in halves for own, far, each in halves if far != NO_VERTEX)
        assert np.all(weight < image.slots["weight"][near, slot])


def test_the_papers_graph_cannot_be_reweighted():
    with pytest.raises(ValueError, match="no weights"):
        HardwareSettings(graph="paper", correlated=True)
