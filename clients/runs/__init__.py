"""Running an algo in lockstep, for `crossbook run` and the pytest fixture."""
