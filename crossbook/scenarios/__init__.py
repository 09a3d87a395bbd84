"""From a session to a scenario: `crossbook replay --scenario`."""
