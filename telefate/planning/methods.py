"""What a plan's `method` may be. These name kinds of planned study, not a run's estimators."""

from typing import TYPE_CHECKING, Literal

HIGHTOWER = "hightower"
REWARD = "reward"
CJS = "cjs"
KNOWN_FATE = "known-fate"
MULTISTATE = "multistate"
RETURNS = "returns"
JOINT = "joint"
MOVEMENT = "movement"
CATCH_CURVE = "catch-curve"

METHODS = (HIGHTOWER, REWARD, CJS, KNOWN_FATE, MULTISTATE, RETURNS, JOINT, MOVEMENT, CATCH_CURVE)
# The telemetry that has an F and an M to share with tag returns.
JOINABLE = (HIGHTOWER, REWARD, MULTISTATE)

if TYPE_CHECKING:
    PlanMethod = str
    JoinableMethod = str
else:  # plans are checked against the lists
    PlanMethod, JoinableMethod = Literal[METHODS], Literal[JOINABLE]
