"""The compiled graphs: same answers as in Python, no object mode, and no wasted work."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile import Mode

import pmlayers as pml
from pmlayers.ops import Pointwise

pytestmark = pytest.mark.filterwarnings("error")

DATA, THICKNESS = pml.load_data("figS2"), [30, 30, 40]
TIME, RELEASE, H = DATA.time.to_numpy(), DATA.release.to_numpy(), np.array([0.2, 0.3, 0.4])
GROUP = np.arange(len(DATA)) % 3
REWRITTEN, PLAIN = Mode("py", "fast_run"), Mode("py", None)
every_family = pytest.mark.parametrize(
    "family", [pml.ExitTime, pml.GammaExitTime, pml.DiffusionExitTime]
)


def our_ops(function):
    ops = [node.op for node in function.maker.fgraph.apply_nodes]
    return sorted((op for op in ops if type(op).__module__.startswith("pmlayers")), key=str)


def op_names(function):
    return [type(op).__name__ for op in our_ops(function)]


@every_family
def test_numba_runs_every_op_natively(family):
    """PyTensor warns on object mode, and warnings are errors here."""
    h, times = pt.vector("h", shape=(3,)), pytensor.shared(TIME)
    rv = family.dist(h, THICKNESS, RELEASE)
    total = pm.logp(rv, times).sum() + (pm.logcdf(rv, times) * np.linspace(0, 1, len(TIME))).sum()
    total += pt.log(pml.moments(h, THICKNESS)).sum()
    outputs = [total, pytensor.grad(total, h), pm.icdf(rv, 0.3), rv]
    plain = pm.compile([h], outputs, mode=PLAIN, random_seed=1)(H)
    compiled = pm.compile([h], outputs, mode="NUMBA", random_seed=1)
    assert {"Total", "Summarise", "Pointwise", "PullBackToRows"} <= set(op_names(compiled))
    for actual, expected in zip(compiled(H), plain, strict=True):
        np.testing.assert_allclose(actual, expected, rtol=1e-9)


@every_family
@pytest.mark.parametrize(
    ("rows", "at", "times"),
    [
        (..., H, TIME),
        (..., H, np.stack([TIME, 2 * TIME])),
        (GROUP, [H, H / 2, H / 3], TIME),
        (GROUP, [H, H, H / 3], TIME),
        (GROUP, [H, H / 2, H / 3, -H], TIME),
        (np.s_[:, None], [H, H / 2], np.stack([TIME, TIME])),
    ],
    ids=["one row", "matrix", "groups", "equal groups", "unused bad group", "broadcast"],
)
def test_a_summed_likelihood_is_one_call_on_a_folded_summary(family, rows, at, times):
    at = np.array(at)
    h = pt.tensor("h", shape=at.shape)
    total = 0.5 * pm.logp(family.dist(h[rows], THICKNESS, RELEASE), times).sum()
    outputs = [total, pytensor.grad(total, h)]
    rewritten, plain = (pm.compile([h], outputs, mode=mode) for mode in (REWRITTEN, PLAIN))
    assert op_names(rewritten) == ["Total"]
    for actual, expected in zip(rewritten(at), plain(at), strict=True):
        assert np.isfinite(expected).all()
        np.testing.assert_allclose(actual, expected, rtol=1e-9)


@every_family
def test_a_models_sampler_gets_the_shortcut_and_its_logp_no_gradient(family):
    with pm.Model(coords={"layer": list("abc"), "group": list("xyz"), "obs": DATA.index}) as model:
        h = pm.Uniform("h", 0.05, 0.5, dims=("group", "layer"))
        family("t", h[GROUP], THICKNESS, RELEASE, observed=TIME, dims="obs")
    sampled = model.logp_dlogp_function(ravel_inputs=True, mode=REWRITTEN)
    assert op_names(sampled._pytensor_function) == ["Total"]
    for summed in (True, False):
        [op] = our_ops(model.compile_logp(sum=summed, mode=REWRITTEN).f)
        assert not op.gradient


@pytest.mark.parametrize("group", [[0, -1, 1], pytensor.shared(np.array([0, -1, 1]))])
def test_an_index_counts_from_the_end_or_is_refused(group):
    h = pt.matrix("h")
    logp = pm.logp(pml.ExitTime.dist(h[group], THICKNESS), [5000] * 3)
    first, last, second = logp.eval({h: np.array([H, H / 2])}, mode=PLAIN)
    assert first != last == second
    with pytest.raises(IndexError):
        logp.eval({h: H[None]}, mode=PLAIN)


@every_family
@pytest.mark.parametrize("mode", [REWRITTEN, "NUMBA"], ids=["python", "numba"])
def test_repeated_readings_are_evaluated_once(family, mode):
    h, ticks = pt.vector("h", shape=(3,)), np.ceil(TIME / 5000)
    logp = pm.logp(pml.Binned.dist(family.dist(h, THICKNESS, RELEASE), 5000), ticks)
    for outputs in [logp], [logp, pytensor.grad(logp @ np.linspace(0, 1, len(TIME)), h)]:
        rewritten, plain = (pm.compile([h], outputs, mode=kind) for kind in (mode, PLAIN))
        nodes = [n for n in rewritten.maker.fgraph.apply_nodes if isinstance(n.op, Pointwise)]
        nodes = [node for node in nodes if node.op.law != "moment"]
        assert [len(node.inputs[0].data) < 200 for node in nodes] == [True, True]
        assert [node.op.gradient for node in nodes] == [len(outputs) > 1] * 2
        for actual, expected in zip(rewritten(H), plain(H), strict=True):
            np.testing.assert_allclose(actual, expected, rtol=1e-8)
