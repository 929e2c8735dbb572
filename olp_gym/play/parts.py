"""The outcomes of finished tasks, in `parts/` of a folder. Each is named after all that it depends on."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from olp_gym.play.tasks import Outcome
from olp_gym.support import output_folder, write_atomically


def json_digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:32]


class Parts:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = output_folder(folder)

    def _part(self, identity: Any) -> Path:
        return self.folder / "parts" / f"{json_digest(identity)}.json"

    def get(self, identity: Any) -> Outcome | None:
        """The stored outcome, or None if it is missing or damaged."""
        try:
            stored = json.loads(self._part(identity).read_bytes())
            return stored["outcome"] if stored["digest"] == json_digest(stored["outcome"]) else None
        except OSError, ValueError, KeyError, TypeError:
            return None

    def put(self, identity: Any, outcome: Outcome) -> None:
        write_atomically(self._part(identity), json.dumps({"digest": json_digest(outcome), "outcome": outcome}))
