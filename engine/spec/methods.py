"""The specs of the published methods, and the union of all solvers."""

from typing import Annotated

from pydantic import Field

from engine.spec.solvers import Auto, Milp

AnySolver = Annotated[Auto | Milp, Field(discriminator="type")]
