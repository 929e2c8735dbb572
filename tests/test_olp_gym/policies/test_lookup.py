"""Windows paths as policy specs. Elsewhere a file can have such a path as its name."""

import os
import shutil
from pathlib import Path

import pytest

from agents.saved.shipped import FOLDER
from olp_gym import OLPError, load_policy

pytestmark = pytest.mark.skipif(os.name == "nt", reason="these names would be real paths")


@pytest.fixture(autouse=True)
def beside_a_folder_named_like_the_drive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("C").mkdir()


def test_a_file_on_a_drive():
    Path(r"C:\work\my.py").write_text(
        "class Mine:\n"
        "    def __init__(self, price=0, table=''): self.price, self.table = price, table\n"
        "    def reset(self, problem, rngs): pass\n"
        "    def act(self, observations): pass\n"
    )
    assert load_policy(r"C:\work\my.py:Mine").price == 0
    policy = load_policy(r"C:\work\my.py:Mine:price=1,table=D:\prices.csv")
    assert (policy.price, policy.table) == (1, r"D:\prices.csv")
    with pytest.raises(OLPError, match="name the policy in the file"):
        load_policy(r"C:\work\my.py")


@pytest.mark.parametrize("folder", [r"C:\agents\mine", r"C:\agents\rate=0.1"])
def test_an_agent_on_a_drive(folder):
    for spec in (folder, f"{folder}:ties=accept"):
        with pytest.raises(OLPError, match="no such folder of a saved agent"):
            load_policy(spec)
    shutil.copytree(FOLDER / "generalist", folder)
    assert load_policy(folder).ties == load_policy(Path(folder)).ties == "reject"
    assert load_policy(f"{folder}:ties=accept").ties == "accept"
