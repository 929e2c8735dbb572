"""A network is only data: whatever reads another file, runs code or takes too much is refused when it is loaded."""

import hashlib
import json
import shutil

import numpy as np
import pytest
from onnx import TensorProto, helper, numpy_helper

import agents
from agents.saved.operators import OPERATORS, matmul
from learners import KINDS, batch, onnx_model, sine_network, sizes, used
from olp_gym import OLPError, evaluate, load_policy
from support import ROOT

SMALL = KINDS["bundle"]
INPUTS = 12
HEAD = ("MatMul", "x w", "y")
WEIGHTS = np.ones((INPUTS, 2), np.float32)


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    folder, envs = tmp_path_factory.mktemp("honest"), used(batch(SMALL))
    assert sizes(envs) == (INPUTS, 2)
    sine_network(folder / "net.onnx", INPUTS, 2)
    return agents.save(folder / "net.onnx", folder / "agent", env=envs)


def with_graph(honest, folder, content):
    """As a stranger could write it, with no `agents.save`."""
    shutil.copytree(honest, folder, dirs_exist_ok=True)
    card = json.loads((folder / "agent.json").read_text())
    (folder / "agent.json").write_text(
        json.dumps(card | {"network_checksum": hashlib.sha256(content).hexdigest()[:16]})
    )
    (folder / "network.onnx").write_bytes(content)
    return folder


def beside(*nodes, **weights):
    return onnx_model([*nodes, HEAD], INPUTS, 2, w=WEIGHTS, **weights)


def changed(change):
    change(model := beside())
    return model


def external(tensor):
    tensor.ClearField("raw_data")
    tensor.data_location = TensorProto.EXTERNAL
    tensor.external_data.add(key="location", value="weights.safetensors")
    return tensor


SUBGRAPH = helper.make_graph([], "inner", [], [])
TALL, WIDE = np.ones((30_000, 1), np.float32), np.ones((1, 30_000), np.float32)
BAD = {
    "external data": changed(lambda model: external(model.graph.initializer[0])),
    "is external data": beside(("Constant", "", "c", {"value": external(numpy_helper.from_array(WEIGHTS))})),
    "operator 'Loop'": beside(("Loop", "x", "c", {"body": SUBGRAPH})),
    "operator 'evil.Relu'": beside(("Relu", "x", "c", {"domain": "evil"})),
    "one plain graph": beside(("Relu", "x", "c", {"body": SUBGRAPH})),
    "no functions": changed(lambda model: model.functions.add(name="Relu")),
    "plain numbers": beside(s=np.array(["text"], object)),
    "must give plain numbers": beside(("Cast", "x", "c", {"to": TensorProto.STRING})),
    "opset 9": changed(lambda model: setattr(model.opset_import[0], "version", 9)),
    "too many nodes": beside(*(("Relu", "x", f"c{i}") for i in range(5000))),
    "numbers that one call": beside(("ConstantOfShape", "s", "c"), s=[10**6, 10**6]),
    "too many numbers that one call": beside(("Add", "a b", "c"), a=TALL, b=WIDE),
    "one call of the network": beside(("Range", "a b d", "c"), a=0, b=10**12, d=1),
    "call of the network computes": beside(("Tile", "x s", "c"), s=[10**9, 1]),
    "additions": beside(("Expand", "a s", "c"), ("MatMul", "c c", "d"), a=np.float32(1), s=[3000, 3000]),
    "too many additions": beside(("Einsum", "a a a", "c", {"equation": "ij,kl,mn->"}), a=TALL),
    "padded input": beside(("Conv", "a a", "c", {"pads": [10**10] * 2, "strides": [10**10]}), a=WIDE[None, :, :2]),
    "depends on the values": beside(
        ("ReduceMax", "x", "m"),
        ("Cast", "m", "s", {"to": TensorProto.INT64}),
        ("Squeeze", "s z", "t"),
        ("ConstantOfShape", "t", "c"),
        z=[0],
    ),
    "rows in the network's batch": onnx_model([HEAD], INPUTS, 2, rows=10**9, w=WEIGHTS),
    "not numbers": onnx_model([HEAD], INPUTS, 2, w=WEIGHTS * np.nan),
    "MatMul fails": onnx_model([HEAD], INPUTS, 2, w=WEIGHTS[1:]),
    "not valid ONNX": changed(lambda model: model.graph.initializer[0].dims.append(10**12)),
}
BAD = {message: model.SerializeToString() for message, model in BAD.items()}
BAD |= {"is not valid ONNX": b"import os", "fields in the network's file": b"\x42\x00" * 400_000}


@pytest.mark.parametrize("message", BAD)
def test_it_is_refused_when_it_is_loaded_and_when_it_is_saved(message, honest, tmp_path):
    with pytest.raises(OLPError, match=message):
        load_policy(with_graph(honest, tmp_path / "agent", BAD[message]))
    with pytest.raises(OLPError, match=message):
        agents.save(tmp_path / "agent" / "network.onnx", tmp_path / "other", env=used(batch(SMALL)))


def test_a_file_that_is_changed_missing_or_too_large_is_refused(honest, tmp_path):
    shutil.copytree(honest, tmp_path, dirs_exist_ok=True)
    with (tmp_path / "network.onnx").open("ab") as file:
        file.truncate(file.tell() + 1)
        with pytest.raises(OLPError, match="is missing or damaged"):
            load_policy(tmp_path)
        file.truncate(10**9)
    with pytest.raises(OLPError, match="too many bytes"):
        load_policy(tmp_path)
    (tmp_path / "network.onnx").unlink()
    with pytest.raises(OLPError, match="is missing or damaged"):
        load_policy(tmp_path)


def test_a_graph_that_looks_at_the_other_episodes_fails(honest, tmp_path):
    nodes = [("ReduceMean", "x", "m", {"axes": [0]}), ("Sub", "x m", "c"), ("MatMul", "c w", "y")]
    content = onnx_model(nodes, INPUTS, 2, w=WEIGHTS).SerializeToString()
    assert "depends on the other episodes" in evaluate(with_graph(honest, tmp_path, content), SMALL, 4)[0].error


@pytest.mark.parametrize(
    "shapes", [[(3,), (3,)], [(3,), (2, 3, 4)], [(5, 2, 3), (3,)], [(5, 1, 2, 3), (6, 3, 4)], [(5, 2, 3), (3, 4)]]
)
def test_our_product_is_numpys(shapes):
    left, right = map(np.random.default_rng(0).random, shapes)
    np.testing.assert_allclose(matmul(left, right), left @ right, strict=True)


def test_the_manual_lists_the_operators():
    listed = (ROOT / "docs" / "models.md").read_text().partition("```text\n")[2].partition("```")[0]
    assert set(listed.split()) == OPERATORS
