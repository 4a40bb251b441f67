"""What the `[controllers.<name>]` tables of all predictive controllers share."""

from pydantic import Field

from components.settings import Settings


class SolverSettings(Settings):
    iteration_limit: int = Field(20000, ge=0, le=10**8, description="Simplex iterations after which a solve has failed")
    time_limit_s: float = Field(30, gt=0, le=3600, description="The same by the clock, to guard a live plant")
    keep_plan_hours: float = Field(24, ge=0, le=168, description="How long an overdue plan is still followed")
