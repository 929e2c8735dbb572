"""The environment that a model's wrappers are put on while it is scored.

A wrapper calls `step` and waits for the next bid, while a policy is called with a bid and returns its action. So the
usual loop over the wrappers runs in a thread, on a stand-in that learns each bid only when the policy is shown it.
Nothing that a wrapper can reach holds the rest of the episode.
"""

import threading
import weakref
from collections.abc import Callable, Iterator
from dataclasses import replace
from queue import SimpleQueue
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from olp_gym.core import STEPS_LEFT, Problem
from olp_gym.core.instance import Instance, from_rows
from olp_gym.envs.batched import OnlineLPVectorEnv
from olp_gym.envs.kernel import HORIZON
from olp_gym.envs.single import OnlineLPEnv
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support import Array, NotApplicable, OLPError

_ENDLESS = 2**52  # with a forecast, the loop never learns that a bid was the last


class _Over(BaseException):
    """Unwinds the loop when no further bid will come."""


class Feed:
    """The loop's end of one episode: bids come in, and actions go out."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng, self.decided = problem, rng, 0
        self.count = problem.horizon if problem.exact else _ENDLESS
        self.last_action: Any = None
        self.bids: SimpleQueue[Array | None] = SimpleQueue()
        self.actions: SimpleQueue[Array | BaseException] = SimpleQueue()

    def run(self, loop: Callable[[Feed], None]) -> None:
        """Play the episode by `loop`. An error goes out in place of an action."""
        try:
            self._receive()
            loop(self)
            while self.last_action is None:  # a wrapper has ended the episode early, so the other bids go unserved
                self.decide(np.zeros(self.problem.layout.action_size))
        except _Over:
            pass
        except BaseException as error:
            if self.last_action is None:
                self.actions.put(error)
        if self.last_action is not None:
            self.actions.put(np.array(self.last_action, float).ravel())

    def _receive(self) -> None:
        if (observation := self.bids.get()) is None:
            raise _Over
        self.observation = observation

    def decide(self, action: Any) -> None:
        """Hand over the action for the bid on show, and wait for the next."""
        self.actions.put(np.array(action, float).ravel())
        self.decided += 1
        if self.decided == self.count:
            raise _Over
        self._receive()

    def stand_ins(self) -> Iterator[Any]:
        """An environment of each form that a user's function may expect."""
        yield _Single(self)
        yield _Batched(self, autoreset_mode=AutoresetMode.SAME_STEP)
        yield _Batched(self, autoreset_mode=AutoresetMode.NEXT_STEP)


class RelayedEpisode:
    """The policy's end of one episode. `loop` plays it on one of the feed's stand-ins."""

    def __init__(self, loop: Callable[[Feed], None], problem: Problem, rng: np.random.Generator) -> None:
        self._feed = Feed(problem, rng)
        self._thread = threading.Thread(target=self._feed.run, args=(loop,), daemon=True)
        weakref.finalize(self, self._feed.bids.put, None)

    def act(self, observation: Array) -> Array:
        if self._thread.ident is None:
            self._thread.start()
        elif not self._thread.is_alive():
            raise OLPError("the episode is over: call reset() first")
        self._feed.bids.put(observation.copy())
        if isinstance(action := self._feed.actions.get(), BaseException):
            self._thread.join()
            raise action
        if self._feed.problem.exact and observation[STEPS_LEFT] == 1:
            self._thread.join()
        return action


class _StandIn:
    """Settles each bid as the real environment does, on an instance that is blank beyond the bid on show."""

    episodes: Any

    def __init__(self, feed: Feed, **arguments: Any) -> None:
        self._feed, self._restarted, self._kind = feed, False, None
        super().__init__(scenario=known_scenario(feed.problem), **arguments)  # type: ignore[call-arg]
        self.episodes.holds_future, self.episodes.book = False, None

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        given = (options or {}).get("instance")
        if any(given) if isinstance(given, list) else given:
            raise OLPError("a wrapper passes its own instance to reset(); leave that wrapper out of wrap")
        self._restarted = self._feed.decided > 0
        blank, info = super().reset(options={"instance": _blank_instance(self._feed.problem)})  # type: ignore[misc]
        self._np_random, self.episodes.states[:, HORIZON] = self._feed.rng, self._feed.count
        vars(self.episodes)["history"] = history_of(self._feed.problem)
        return self._reveal(blank), info

    def step(self, action: Any) -> Any:
        if self._feed.last_action is not None:
            raise _Over
        if self._restarted:
            raise OLPError(f"a wrapper reset the environment at bid {self._feed.decided + 1}; leave it out of wrap")
        if self._feed.decided == self._feed.count - 1:
            # The last step goes back through the wrappers too, as one may add to its reward. A batch starts anew.
            self._feed.last_action, blank = action, _blank_instance(self._feed.problem)
            self.episodes.scenario = replace(self.episodes.scenario, generate=lambda rng: blank)
            return super().step(action)  # type: ignore[misc]
        blank, *outcome = super().step(action)  # type: ignore[misc]
        self._feed.decide(action)
        return self._reveal(blank), *outcome

    def _reveal(self, blank: Array) -> Array:
        self.episodes.reveal(self._feed.observation[None])
        return self._feed.observation.reshape(blank.shape).copy()


class _Single(_StandIn, OnlineLPEnv):  # type: ignore[misc]
    pass


class _Batched(_StandIn, OnlineLPVectorEnv):  # type: ignore[misc]
    pass


def history_of(problem: Problem) -> Callable[[int], list[Instance]]:
    """What a stand-in's episodes give for their history."""

    def history(index: int) -> list[Instance]:
        if problem.history is None:
            raise NotApplicable("its wrappers read the history: pass knows='history', and a scenario that has one")
        return list(problem.history[index])

    return history


def known_scenario(problem: Problem) -> Scenario:
    """As much of the scenario as the policy may know."""

    def refuse(rng: np.random.Generator) -> Instance:
        raise OLPError(
            "a wrapper draws episodes of the scenario, among which is the one to play: draw them outside wrap"
        )

    known = problem.distribution
    scenario = Scenario(problem.scenario, refuse, not known or known.stationary, known.products if known else None)
    vars(scenario).update(outline=replace(problem, distribution=None, history=None), footprint=0)
    return scenario


def _blank_instance(problem: Problem) -> Instance:
    blank = from_rows(problem.layout, np.zeros((1, problem.layout.bid_size)), problem.capacity, problem.integral)
    if problem.exact:
        return blank.select(np.zeros(problem.horizon, int))
    return blank.select(np.zeros(2, int)).with_steps_left([problem.horizon] * 2)  # the bids take turns in two rows
