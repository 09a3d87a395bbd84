"""Numbers in the names are those of FIX's session-level test cases."""

import pytest

from crossbook.protocols.fix import (
    Close,
    FieldError,
    Garbled,
    LoggedOn,
    LogonRequested,
    Rejected,
    ResetSequence,
    Send,
    Settings,
    build,
)

from .fix_peer import TIME, Owner, logged_on, logon, order, wire, wrap

DUP = f"43=Y|122={TIME}|"
RESET = "98=0|108=30|141=Y|"


def gap_fill(seq, new_seq, header=DUP):
    return wire("4", seq, f"{header}123=Y|36={new_seq}|")


def initiator(**options):
    """Has the acceptor's CompIDs, so that `wire` can play its peer."""
    owner = Owner(**options)
    assert owner.handle(owner.session.logon(0.0)) == ["A 1 98=0 108=30"]
    return owner


def kinds(owner):
    return [type(event) for event in owner.events]


def test_1s_a_valid_logon():
    owner = Owner()
    assert not owner.session.logged_on
    assert owner.receive(logon(rest="98=0|108=45|")) == ["A 1 98=0 108=45"]
    assert kinds(owner) == [LogonRequested, Send, LoggedOn]
    assert (owner.session.logged_on, owner.session.next_in) == (True, 2)


def test_1s_a_logon_too_high_is_answered_before_the_resend_request():
    owner = Owner()
    assert owner.receive(logon(3)) == ["A 1 98=0 108=30", "2 2 7=1 16=0"]
    assert owner.receive(order(1, DUP), order(2, DUP), order(4)) == []
    assert owner.orders == ["ORD1", "ORD2", "ORD4"]


def test_1s_logon_too_low():
    owner = Owner(next_in=5)
    assert owner.receive(logon(4)) == ["5 1"]
    assert owner.last_text == owner.closed.reason == "MsgSeqNum too low, expecting 5 but received 4"
    assert owner.session.next_in == 5


@pytest.mark.parametrize("request_", [logon(), logon(1, RESET), logon(9, "108=x|")])
def test_1s_b_a_refused_logon_leaves_the_port_untouched(request_):
    owner = Owner(next_in=5)
    owner.on_logon = lambda message: owner.session.refuse("in use")
    assert owner.receive(request_, order(5)) == []
    assert owner.events[1:] == [Close("in use")]
    assert owner.session.next_in == 5


def test_1s_c_a_wrong_password_may_be_told():
    owner = Owner()
    owner.on_logon = lambda m: owner.session.refuse(f"bad {m.text(96)}", send_logout=True)
    assert owner.receive(logon(rest="98=0|108=30|95=3|96=a|b|")) == ["5 1"]
    assert owner.last_text == "bad a?b"


def test_the_owner_may_update_next_in_at_logon():
    owner = Owner()
    owner.on_logon = lambda message: setattr(owner.session, "next_in", 8)
    assert owner.receive(logon(8)) == ["A 1 98=0 108=30"]


@pytest.mark.parametrize(
    ("first", "reason"),
    [
        (logon(sender="OTHER"), "CompIDs"),
        (logon(target="NSDQ"), "CompIDs"),
        (wrap(f"35=A|34=1|56=INET|52={TIME}|98=0|108=30|"), "CompIDs"),
        (logon(version="FIX.4.1"), "BeginString"),
        (logon(version="FIXT.1.1"), "BeginString"),
        (order(1), "not a Logon"),
        (wire("5", 1), "not a Logon"),
        (logon().replace(b"108=30", b"108=31"), "garbled"),
        (b"GET / HTTP/1.1", "garbled"),
    ],
)
def test_1s_c_and_2s_a_stranger_is_dropped_silently(first, reason):
    owner = Owner()
    assert owner.receive(first, logon()) == []
    assert reason in owner.closed.reason
    assert LogonRequested not in kinds(owner)


@pytest.mark.parametrize(
    ("request_", "tag"),
    [
        (logon(rest="108=30|"), 98),
        (logon(rest="98=0|"), 108),
        (logon(rest="98=0|108=-1|"), 108),
        (logon(rest="98=0|108=x|"), 108),
        (logon(rest="98=0|108=30|108=30|"), 108),
        (logon(rest="98=0|108=30|141=y|"), 141),
        (logon(2, RESET), 34),
        (logon("x"), 34),
        (wrap("35=A|34=1|49=CLNT01|56=INET|98=0|108=30|"), 52),
    ],
)
def test_1s_d_invalid_logon(request_, tag):
    owner = Owner()
    assert owner.receive(request_) == ["5 1"]
    assert owner.last_text.startswith(f"invalid Logon: tag {tag} ")
    assert kinds(owner) == [LogonRequested, Send, Close]


def test_17_nasdaq_ignores_the_encrypt_method():
    assert Owner().receive(logon(rest="98=3|108=30|")) == ["A 1 98=0 108=30"]


@pytest.mark.parametrize("make", [Owner, initiator])
def test_logon_timeout(make):
    owner = make(logon_timeout_s=5)
    owner.receive(logon()[:-1])
    assert (owner.at(4.9), owner.closed) == ([], None)
    assert (owner.at(5), owner.closed) == ([], Close("no Logon within 5 s"))


@pytest.mark.parametrize("version", ["FIX.4.0", "FIX.4.1"])
def test_older_versions_get_only_what_they_know(version):
    owner = Owner(versions=("FIX.4.2", version), msg_types=frozenset("D"))
    sent = owner.receive(
        logon(version=version),
        wire("1", 2, version=version),
        wire("H", 3, version=version),
        order(9, version=version),
    )
    assert sent == ["A 1 98=0 108=30", "3 2 45=2", "3 3 45=3", "2 4 7=4 16=999999"]
    assert owner.written.count(f"8={version}\x01".encode()) == 4
    assert owner.written.count(f"52={TIME}\x01".encode()) == 4


def test_1b_c_initiator_logs_on():
    owner = initiator()
    assert owner.receive(logon()) == []
    assert kinds(owner) == [Send, LoggedOn]


def test_1b_c_answer_too_high():
    assert initiator().receive(logon(4)) == ["2 2 7=1 16=0"]


@pytest.mark.parametrize(("answer", "sent"), [(logon(rest="98=0|"), ["5 2"]), (order(1), [])])
def test_1b_d_e_invalid_answer(answer, sent):
    owner = initiator()
    assert owner.receive(answer) == sent
    assert owner.closed
    assert LoggedOn not in kinds(owner)


def test_initiator_learns_why_it_was_refused():
    owner = initiator()
    assert owner.receive(wire("5", 1, "58=bad password|")) == []
    assert (owner.closed, owner.session.next_in) == (Close("the peer logged out: bad password"), 2)


def test_initiator_resets():
    owner = Owner(next_in=9)
    owner.store(build("D", {}))
    sent = owner.handle(owner.session.logon(0.0, 5, reset=True, extra={554: "pw"}))
    assert sent == ["A 1 98=0 108=5 141=Y 554=pw"]
    assert owner.receive(logon(1, RESET)) == []
    assert kinds(owner) == [ResetSequence, Send, LoggedOn]


def test_141_resets_both_directions_at_logon_or_later():
    owner = Owner(next_in=9)
    owner.store(build("8", {}))
    assert owner.receive(logon(1, RESET), order(2)) == ["A 1 98=0 108=30 141=Y"]
    assert owner.receive(order(4)) == ["2 2 7=3 16=0"]
    assert owner.receive(logon(1, RESET), order(2), order(3)) == ["A 1 98=0 108=30 141=Y"]
    assert owner.orders == ["ORD2", "ORD2", "ORD3"]
    assert kinds(owner).count(LoggedOn) == 1


def test_141_is_ignored_when_strict():
    owner = Owner(strict=True)
    owner.store(build("8", {}))
    assert owner.receive(logon(1, RESET)) == ["A 2 98=0 108=30"]
    assert owner.receive(logon(1, RESET)) == ["5 3"]
    owner.connect()
    assert owner.receive(logon(1, RESET)) == ["5 4"]
    assert "too low" in owner.closed.reason


def test_a_second_logon_is_rejected():
    owner = logged_on()
    assert owner.receive(logon(2), logon(3, DUP + RESET), order(4)) == ["3 2 45=2 372=A"]
    assert owner.orders == ["ORD4"]


def test_2a_events_are_lazy_and_next_in_follows_them():
    session = logged_on().session
    events = session.receive(order(2) + order(3) + order(4), 0.0)
    assert (next(events).raw, session.next_in) == (order(2), 3)
    assert [message.raw for message in session.receive(b"", 0.0)] == [order(3), order(4)]


def test_2b_too_high_asks_once_and_delivers_in_order():
    owner = logged_on()
    assert owner.receive(order(4), order(5), wire("1", 6, "112=T|")) == ["2 2 7=2 16=0"]
    assert owner.orders == []
    assert owner.receive(*(order(seq, DUP) for seq in range(2, 6))) == ["0 3 112=T"]
    assert (owner.orders, owner.session.next_in) == (["ORD2", "ORD3", "ORD4", "ORD5"], 7)


def test_2b_a_second_gap_is_asked_for_when_the_first_is_filled():
    owner = logged_on()
    assert owner.receive(order(3), order(5)) == ["2 2 7=2 16=0"]
    assert owner.receive(order(2, DUP)) == ["2 3 7=4 16=0"]


def test_2b_a_stalled_resend_is_asked_for_again():
    owner = logged_on()
    owner.receive(order(5))
    owner.at(6)
    owner.receive(order(2, DUP))
    assert (owner.at(15.9), owner.at(16), owner.at(17)) == ([], ["2 3 7=3 16=0"], [])


def test_2b_the_queue_is_bounded_and_its_overflow_is_asked_for():
    owner = logged_on(max_queued=2)
    owner.receive(*(order(seq) for seq in range(3, 7)))
    assert owner.receive(order(2, DUP)) == ["2 3 7=5 16=0"]
    assert owner.receive(*(order(seq, DUP) for seq in range(3, 7))) == []
    assert owner.orders == [f"ORD{seq}" for seq in range(2, 7)]


def test_2c_too_low():
    owner = logged_on()
    assert owner.receive(order(2), order(2), order(3)) == ["5 2"]
    assert owner.last_text == "MsgSeqNum too low, expecting 3 but received 2"
    assert (owner.orders, owner.closed.clean) == (["ORD2"], False)
    assert (owner.receive(order(3)), owner.at(999)) == ([], [])


@pytest.mark.parametrize(
    "garbled",
    [
        pytest.param(order(2).replace(b"9=", b"9x=", 1), id="2d"),
        pytest.param(wrap("35=0|34=2|49=CLNT01|56=INET|", length=20), id="2m short"),
        pytest.param(wrap("35=0|34=2|49=CLNT01|56=INET|", length=60), id="2m long"),
        pytest.param(wrap("34=2|35=0|49=CLNT01|56=INET|"), id="2t"),
        pytest.param(order(2).replace(b"ORD", b"ODD"), id="3b"),
        pytest.param(order(2)[:-7], id="3e"),
    ],
)
def test_garbled_messages_take_no_number(garbled):
    owner = logged_on()
    assert owner.receive(garbled, order(3)) == ["2 2 7=2 16=0"]
    assert kinds(owner).count(Garbled) == 1
    owner.receive(order(2, DUP))
    assert owner.orders == ["ORD2", "ORD3"]


@pytest.mark.parametrize("header", [DUP, "43=Y|122=20990101-00:00:00|", "43=Y|"])
def test_2e_f_g_duplicates_whatever_122_says(header):
    owner = logged_on()
    assert owner.receive(order(2, header), order(2, header)) == []
    assert (owner.orders, owner.closed) == (["ORD2"], None)


def test_2i_begin_string_changes():
    owner = logged_on(versions=("FIX.4.2", "FIX.4.1"))
    assert owner.receive(order(2, version="FIX.4.1")) == ["5 2"]
    assert (owner.orders, owner.closed.reason) == ([], "BeginString 'FIX.4.1' is not FIX.4.2")


@pytest.mark.parametrize(("header", "tag"), [({"sender": "X"}, 49), ({"target": "X"}, 56)])
def test_2k_wrong_comp_id(header, tag):
    owner = logged_on()
    assert owner.receive(order(2, **header)) == [f"3 2 45=2 371={tag} 372=D 373=9", "5 3"]
    assert (owner.orders, owner.session.next_in, bool(owner.closed)) == ([], 3, True)


def test_2o_nasdaq_does_not_validate_sending_time():
    owner = logged_on()
    assert owner.receive(wrap("35=D|34=2|49=CLNT01|56=INET|52=whenever|11=A|")) == []
    assert owner.orders == ["A"]


def test_2q_r_invalid_and_unsupported_types():
    owner = logged_on(msg_types=frozenset({"D", "PQ"}))
    assert owner.receive(wire("*", 2), wire("H", 3), wire("U1", 4), wire("PQ", 5)) == [
        "3 2 45=2 371=35 372=* 373=11",
        "j 3 45=3 372=H 380=3",
        "j 4 45=4 372=U1 380=3",
    ]
    assert [message.type for message in owner.messages] == ["PQ"]


@pytest.mark.parametrize("field", ["", "34=|", "34=x|", "34=-2|"])
def test_no_sequence_number_ends_the_session(field):
    owner = logged_on()
    assert owner.receive(wrap(f"35=0|{field}49=CLNT01|56=INET|52={TIME}|")) == ["5 2"]
    assert "tag 34" in owner.closed.reason


def test_4a_5_heartbeat_after_an_interval_without_sending():
    owner = logged_on()
    owner.at(20)
    assert owner.receive(wire("0", 2)) == []
    assert (owner.at(29.9), owner.at(30), owner.at(40)) == ([], ["0 2"], [])
    owner.send("8", {})
    owner.receive(wire("0", 3))
    assert (owner.at(69.9), owner.at(70)) == ([], ["0 4"])


def test_4b_test_request_is_answered():
    assert logged_on().receive(wire("1", 2, "112=HELLO|")) == ["0 2 112=HELLO"]


def test_6_three_unanswered_test_requests_drop_the_connection():
    owner = logged_on()
    sent = [(tick / 2, m[0]) for tick in range(400) for m in owner.at(tick / 2) if m[0] != "0"]
    assert sent == [(31, "1"), (62, "1"), (93, "1"), (124, "5")]
    assert owner.closed == Close("3 Test Requests went unanswered")


def test_6_an_answer_starts_the_count_again():
    owner = logged_on()
    assert [owner.at(now) for now in (31, 62, 93)][-1] == ["1 4 112=TEST4"]
    owner.receive(wire("0", 2, "112=TEST4|"))
    assert [owner.at(now)[0][0] for now in (124, 155, 186, 217)] == ["1", "1", "1", "5"]


def test_6_an_interval_of_zero_turns_the_timers_off():
    owner = Owner()
    assert owner.receive(logon(rest="98=0|108=0|")) == ["A 1 98=0 108=0"]
    assert (owner.at(1e6), owner.closed) == ([], None)


@pytest.mark.parametrize("msg_type", ["3", "j"])
def test_7_a_reject_is_counted_and_reported(msg_type):
    owner = logged_on(msg_types=frozenset("D"))
    assert owner.receive(wire(msg_type, 2, "45=1|")) == []
    assert (kinds(owner)[-1], owner.events[-1].message.fields[45]) == (Rejected, "1")
    assert owner.session.next_in == 3


@pytest.mark.parametrize(
    ("wanted", "sent"),
    [
        ("7=2|16=2|", ["8 2 43=Y 11=A"]),
        ("7=3|16=3|", ["4 3 43=Y 123=Y 36=4"]),
        ("7=1|16=4|", ["4 1 43=Y 123=Y 36=2", "8 2 43=Y 11=A", "4 3 43=Y 123=Y 36=5"]),
        ("7=3|16=0|", ["4 3 43=Y 123=Y 36=5", "8 5 43=Y 11=B"]),
        ("7=5|16=999999|", ["8 5 43=Y 11=B"]),
        ("7=0|16=0|", ["3 6 45=2 371=7 372=2 373=5"]),
        ("7=6|16=0|", ["3 6 45=2 371=7 372=2 373=5"]),
        ("7=3|16=2|", ["3 6 45=2 371=16 372=2 373=5"]),
        ("7=3|", ["3 6 45=2 371=16 372=2 373=1"]),
    ],
)
def test_8_9_resend_request(wanted, sent):
    owner = logged_on()
    for msg_type, fields in [("8", {11: "A"}), ("0", {}), ("0", {}), ("8", {11: "B"})]:
        owner.send(msg_type, fields)
    assert owner.receive(wire("2", 2, wanted)) == sent


def test_10a_gap_fill_too_high():
    owner = logged_on()
    assert owner.receive(gap_fill(3, 9)) == ["2 2 7=2 16=0"]
    owner.receive(order(2, DUP))
    assert owner.session.next_in == 9


@pytest.mark.parametrize("new_seq", [4, 500])
def test_10b_gap_fill_drops_what_it_skips(new_seq):
    owner = logged_on()
    owner.receive(order(3), *(order(new_seq + step) for step in range(3)))
    assert owner.receive(gap_fill(2, new_seq)) == []
    assert owner.orders == [f"ORD{new_seq + step}" for step in range(3)]


@pytest.mark.parametrize("header", [DUP, ""])
def test_10c_d_nasdaq_ignores_an_old_gap_fill(header):
    owner = logged_on()
    assert owner.receive(gap_fill(1, 9, header)) == []
    assert (owner.session.next_in, owner.closed) == (2, None)


@pytest.mark.parametrize("new_seq", [1, 2])
def test_10e_gap_fill_that_goes_nowhere(new_seq):
    owner = logged_on()
    assert owner.receive(gap_fill(2, new_seq)) == ["3 2 45=2 371=36 372=4 373=5"]
    assert owner.session.next_in == 3


@pytest.mark.parametrize("seq", [0, 2, 99])
@pytest.mark.parametrize(("rest", "next_in"), [("36=7|", 7), ("123=N|36=7|", 7), ("36=2|", 2)])
def test_11a_b_hard_reset_ignores_its_own_number(seq, rest, next_in):
    owner = logged_on()
    assert owner.receive(wire("4", seq, rest)) == []
    assert owner.session.next_in == next_in


def test_11c_nasdaq_logs_out_on_a_hard_reset_downwards():
    owner = logged_on()
    assert owner.receive(wire("4", 2, "36=1|")) == ["5 2"]
    assert (bool(owner.closed), owner.session.next_in) == (True, 2)


def test_12_we_log_out_and_still_serve_the_peer():
    owner = logged_on()
    assert owner.handle(owner.session.logout(0.0, "end of day")) == ["5 2"]
    assert owner.handle(owner.session.logout(0.0)) == []
    assert owner.receive(order(2), wire("2", 3, "7=1|16=0|")) == ["4 1 43=Y 123=Y 36=3"]
    assert owner.receive(wire("5", 4)) == []
    assert (owner.orders, owner.closed) == (["ORD2"], Close("end of day", clean=True))


def test_12_no_answer_to_our_logout():
    owner = logged_on()
    owner.handle(owner.session.logout(5.0))
    assert (owner.at(14.9), owner.closed) == ([], None)
    assert (owner.at(15), owner.closed) == ([], Close("no answer to Logout within 10 s"))


def test_13a_the_answer_comes_after_a_gap():
    owner = logged_on()
    owner.handle(owner.session.logout(0.0))
    assert owner.receive(wire("5", 3)) == []
    assert (owner.closed.clean, owner.session.next_in) == (True, 2)


def test_13b_the_peer_logs_out():
    owner = logged_on()
    assert owner.receive(wire("5", 2), order(3)) == ["5 2"]
    assert (owner.closed.clean, owner.session.next_in, owner.orders) == (True, 3, [])


def test_13b_a_logout_after_a_gap_is_answered_at_once():
    owner = logged_on()
    assert owner.receive(wire("5", 3)) == ["5 2"]
    assert (owner.closed.clean, owner.session.next_in) == (True, 2)


@pytest.mark.parametrize(
    ("message", "reject"),
    [
        pytest.param(wire("0", 2, "0=HI|"), "371=0 372=0 373=0", id="14a zero"),
        pytest.param(wire("D", 2, "x=HI|"), "372=D 373=0", id="14a letters"),
        pytest.param(wire("1", 2), "371=112 372=1 373=1", id="14b"),
        pytest.param(wire("4", 2), "371=36 372=4 373=1", id="14b reset"),
        pytest.param(wrap("35=0|34=2|49=CLNT01|56=INET|"), "371=52 372=0 373=1", id="14b time"),
        pytest.param(wrap(f"35=0|34=2|49=CLNT01|52={TIME}|"), "371=56 372=0 373=1", id="14b id"),
        pytest.param(wire("D", 2, "55=|"), "371=55 372=D 373=4", id="14d"),
        pytest.param(wire("", 2), "371=35 373=4", id="14d type"),
        pytest.param(wire("4", 2, "123=X|36=9|"), "371=123 372=4 373=5", id="14e"),
        pytest.param(wire("2", 2, "7=one|16=0|"), "371=7 372=2 373=6", id="14f"),
        pytest.param(
            wrap(f"35=D|34=2|55=A|49=CLNT01|56=INET|52={TIME}|"), "371=49 372=D", id="14g"
        ),
        pytest.param(wire("D", 2, "40=1|40=2|"), "371=40 372=D", id="14h"),
    ],
)
def test_14_a_flawed_message_is_rejected_and_counted(message, reject):
    owner = logged_on()
    assert owner.receive(message, order(3)) == [f"3 2 45=2 {reject}"]
    assert owner.orders == ["ORD3"]


def test_14_a_flawed_message_is_rejected_in_its_turn():
    owner = logged_on()
    assert owner.receive(wire("D", 3, "55=|")) == ["2 2 7=2 16=0"]
    assert owner.receive(order(2, DUP)) == ["3 3 45=3 371=55 372=D 373=4"]


def test_14_the_owner_rejects_an_application_message():
    owner = logged_on()
    owner.receive(wire("D", 2, "44=1.00001|"))
    with pytest.raises(FieldError) as caught:
        owner.messages[0].price(44)
    reject = owner.session.reject(owner.messages[0], caught.value)
    assert owner.handle([reject]) == ["3 2 45=2 371=44 372=D 373=5"]
    assert owner.last_text == "tag 44 (price): '1.00001' has more than 4 decimals"


@pytest.mark.parametrize(
    "message",
    [
        pytest.param(wire("D", 2, "11=A|999=x|112=y|"), id="14c Nasdaq ignores unsupported tags"),
        pytest.param(wrap(f"35=D|52={TIME}|50=S|56=INET|49=CLNT01|34=002|11=A|128=X|"), id="15"),
        pytest.param(wire("D", 2, "97=Y|11=A|"), id="19 is for the application"),
        pytest.param(wire("D", 2, "11=A|78=0|"), id="21"),
    ],
)
def test_unusual_but_acceptable(message):
    owner = logged_on()
    assert (owner.receive(message), owner.orders) == ([], ["A"])


def test_16_entries_stored_while_disconnected_are_recovered():
    owner = logged_on()
    owner.store(build("8", {11: "A"}))
    owner.connect()
    assert owner.receive(logon(2)) == ["A 3 98=0 108=30"]
    assert owner.receive(wire("2", 3, "7=2|16=0|")) == ["8 2 43=Y 11=A", "4 3 43=Y 123=Y 36=4"]


def test_20_gaps_in_both_directions():
    owner = logged_on()
    owner.send("8", {11: "A"})
    request = wire("2", 3, "7=2|16=0|")
    assert owner.receive(request, request) == ["8 2 43=Y 11=A", "2 3 7=2 16=0"]
    assert owner.receive(order(2, DUP), gap_fill(3, 4), order(4)) == []
    assert owner.orders == ["ORD2", "ORD4"]


def test_misuse_is_named():
    with pytest.raises(ValueError, match=r"FIX\.4\.4"):
        Settings("INET", "CLNT01", versions=("FIX.4.4",))
    with pytest.raises(RuntimeError, match="logs on once"):
        initiator().session.logon(0.0)
    with pytest.raises(RuntimeError, match="no logon request"):
        logged_on().session.refuse("too late")
