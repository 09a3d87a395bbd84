"""A whole day of every protocol and order type, journaled by one process, replays in another."""

from crossbook.server.sessions.replay import Query, replay

from .seeded_days import record


def test_a_day_and_the_next_morning_replay_byte_for_byte(tmp_path):
    record(3, tmp_path / "days")
    outcomes = list(replay(tmp_path / "days", Query(), None))
    assert len(outcomes) >= 2
    assert {each.difference for each in outcomes} == {""}
