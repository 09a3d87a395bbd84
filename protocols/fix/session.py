"""The FIX session state machine. Numbers such as 2c are FIX's session-level test cases."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Final

from . import admin, msg_types, tags
from .builder import Envelope, Fields
from .dictionary import ADMIN_TYPES
from .errors import BAD_VALUE, FieldError, quote
from .events import Close, Event, LoggedOn, LogonRequested, Rejected, Resend, ResetSequence, Send
from .framer import Framer, Garbled
from .gap import Gap
from .parser import Message, parse
from .settings import Settings

_AWAITING_LOGON: Final = 0
_LOGGED_ON: Final = 1
_LOGOUT_SENT: Final = 2
_CLOSED: Final = 3

# Nasdaq's liveness rule.
_GRACE_S: Final = 1
_MAX_TEST_REQUESTS: Final = 3


class Session:
    """One connection's session: an acceptor, unless `logon` is called first.

    `next_in` is the inbound number expected next, and already counts the message behind the event
    in hand; 0 starts at the peer's Logon, whatever its number. `next_out` returns the number the
    owner will give its next entry. `now` is seconds on any steady clock. Act on each event before
    taking the next one.
    """

    def __init__(
        self, settings: Settings, next_in: int, next_out: Callable[[], int], now: float
    ) -> None:
        self.next_in = next_in
        self.version = settings.versions[0]
        self.envelope = Envelope(self.version, settings.our_comp_id, settings.their_comp_id)
        self.heartbeat_s = 0
        self._settings = settings
        self._next_out = next_out
        self._framer = Framer(settings.max_message_bytes)
        self._gap = Gap(settings.max_queued, settings.resend_timeout_s)
        self._events: deque[Event] = deque()
        self._state = _AWAITING_LOGON
        self._deadline = now + settings.logon_timeout_s  # of any state but logged on
        self._initiator = False
        self._asked_reset = False
        self._offered_logon: Message | None = None
        self._in_hand: Message | None = None  # the last one read
        self._logout_reason = ""
        self._now = now
        self._last_sent = now
        self._silent_since = now
        self._test_requests = 0

    @property
    def logged_on(self) -> bool:
        return self._state not in (_AWAITING_LOGON, _CLOSED)

    @property
    def recovering(self) -> bool:
        """Whether inbound messages are known to be missing."""
        return self._gap.highest >= self.next_in

    def receive(self, data: bytes, now: float) -> Iterator[Event]:
        """Messages are read only as events are taken. What is left comes with the next call."""
        self._now = now
        if self._state != _CLOSED:
            self._framer.feed(data)
        return self._run()

    def poll(self, now: float) -> Iterator[Event]:
        """What the timers demand. Call it a few times a second."""
        self._now = now
        if self._state == _LOGGED_ON:
            self._keep_alive(now)
        elif self._state != _CLOSED and now >= self._deadline:
            self._time_out()
        return self._run()

    def sent(self, now: float) -> None:
        """The owner wrote to the socket, which puts off the next Heartbeat."""
        self._last_sent = now

    def logon(
        self, now: float, heartbeat_s: int = 30, reset: bool = False, extra: Fields | None = None
    ) -> Iterator[Event]:
        """Opens the session as its initiator. `extra` adds fields, such as a password."""
        if self._state != _AWAITING_LOGON or self._initiator:
            raise RuntimeError("a session logs on once, before anything else")
        request = admin.logon(heartbeat_s, reset, extra or {})
        self._now = now
        self._deadline = now + self._settings.logon_timeout_s
        self._initiator = True
        self._asked_reset = reset
        self.heartbeat_s = heartbeat_s
        if reset:
            self._reset()
        self._send(request)
        return self._run()

    def logout(self, now: float, text: str = "") -> Iterator[Event]:
        """Sends Logout. Messages keep coming until the peer answers or the wait runs out."""
        self._now = now
        if self._state == _AWAITING_LOGON:
            self._close(text or "logged out before logon")
        elif self._state == _LOGGED_ON:
            self._send(admin.logout(text))
            self._state = _LOGOUT_SENT
            self._logout_reason = text or "logged out"
            self._deadline = now + self._settings.logout_timeout_s
        return self._run()

    def refuse(self, reason: str, send_logout: bool = False) -> None:
        """Turns down the `LogonRequested` in hand; `Close` follows.

        A Logout takes an outbound number, so send none while another connection has the port.
        """
        if self._offered_logon is None:
            raise RuntimeError("there is no logon request to refuse")
        if send_logout:
            self._send(admin.logout(reason))
        self._close(reason)

    def abort(self, reason: str) -> None:
        """Ends the session over the message in hand: a Logout and `Close` follow."""
        if self._state != _LOGOUT_SENT:
            self._send(admin.logout(reason))
        self._close(reason)

    def reject(self, message: Message, error: FieldError) -> Send:
        """The session-level Reject of an application message, for the owner to send."""
        return admin.reject(message, error, self.version)

    def _run(self) -> Iterator[Event]:
        while True:
            if self._events:
                yield self._events.popleft()
            elif self._state == _CLOSED or not self._step():
                return

    def _step(self) -> bool:
        """Handles one message. False when there is none."""
        if self._offered_logon is not None:
            logon, self._offered_logon = self._offered_logon, None
            self._on_logon(logon)
            return True
        if self._gap.highest and self._step_gap():
            return True
        frame = self._framer.next_frame()
        if frame is None:
            return False
        if isinstance(frame, Garbled):  # 2d, 2m, 2t, 3b, 3c
            self._events.append(frame)
            if self._state == _AWAITING_LOGON:
                self._close(f"the first message is garbled: {frame.reason}")
            return True
        self._silent_since = self._now
        self._test_requests = 0
        message = self._in_hand = parse(frame)
        if self._state == _AWAITING_LOGON:
            self._on_first_message(message)
        else:
            self._on_message(message)
        return True

    def _step_gap(self) -> bool:
        if self.next_in in self._gap.queue:
            message = self._gap.queue.pop(self.next_in)
            self.next_in += 1
            if message is not None:
                self._act_on(message)
        elif self._gap.should_ask(self.next_in, self._now):
            self._send(admin.resend_request(self.next_in, self.version))
        else:
            return False
        return True

    def _on_first_message(self, message: Message) -> None:
        """A stranger is dropped without a word, so it cannot use up the port's numbers (1S, 2S)."""
        settings, fields = self._settings, message.fields
        version = fields[tags.BEGIN_STRING]
        sender, target = fields.get(tags.SENDER_COMP_ID, ""), fields.get(tags.TARGET_COMP_ID, "")
        allowed = (self.version,) if self._initiator else settings.versions
        if version not in allowed:
            self._close(f"BeginString {quote(version)} is not allowed, only {', '.join(allowed)}")
        elif sender != settings.their_comp_id or target != settings.our_comp_id:
            self._close(f"unknown CompIDs: from {quote(sender)} to {quote(target)}")
        elif self._initiator and message.type == msg_types.LOGOUT:
            if fields.get(tags.MSG_SEQ_NUM, "").lstrip("0") == str(self.next_in):
                self.next_in += 1
            self._close(admin.logout_reason(message))
        elif message.type != msg_types.LOGON:
            self._close(f"the first message is of type {quote(message.type)}, not a Logon")
        elif self._initiator:
            self._on_logon(message)
        else:
            self.version = version
            self.envelope = Envelope(version, settings.our_comp_id, settings.their_comp_id)
            self._offered_logon = message
            self._events.append(LogonRequested(message))

    def _on_logon(self, message: Message) -> None:
        """The first Logon, or a later one that resets the sequence numbers."""
        try:
            admin.check(message)
            seq = message.number(tags.MSG_SEQ_NUM)
            if self._settings.needs_encrypt_method:
                message.text(tags.ENCRYPT_METHOD)
            heartbeat_s = message.number(tags.HEART_BT_INT)
            reset = not self._settings.strict and admin.flag(message, tags.RESET_SEQ_NUM_FLAG)
            if reset and seq != 1:
                raise FieldError(tags.MSG_SEQ_NUM, BAD_VALUE, "must be 1 when 141=Y")
        except FieldError as error:
            self.abort(f"invalid Logon: {error}")
            return
        reset = reset and not self._asked_reset  # an echo of our own request is not a new one
        self._asked_reset = False
        if reset:
            self._reset()
        self.next_in = self.next_in or seq
        if seq < self.next_in:
            self._abort_too_low(seq)
            return
        if seq == self.next_in:
            self.next_in += 1
        else:
            self._gap.hold(seq, None)
        if reset or not self._initiator:
            self.heartbeat_s = heartbeat_s
            self._send(admin.logon(heartbeat_s, reset, {}))
        if self._state == _AWAITING_LOGON:
            self._state = _LOGGED_ON
            self._events.append(LoggedOn())

    def _on_message(self, message: Message) -> None:
        settings, fields = self._settings, message.fields
        if fields[tags.BEGIN_STRING] != self.version:  # 2i
            self.abort(f"BeginString {quote(fields[tags.BEGIN_STRING])} is not {self.version}")
            return
        try:
            seq = message.number(tags.MSG_SEQ_NUM)
        except FieldError as error:
            self.abort(str(error))
            return
        stranger = admin.wrong_comp_id(message, settings)
        if stranger is not None:  # 2k
            self._reject_out_of_turn(message, seq, stranger)
            self.abort(str(stranger))
        elif message.type == msg_types.SEQUENCE_RESET and fields.get(tags.GAP_FILL_FLAG) != "Y":
            self._on_hard_reset(message, seq)
        elif message.type == msg_types.LOGON and self._is_new_reset(message):
            self._on_logon(message)
        elif seq == self.next_in:
            self.next_in += 1
            self._act_on(message)
        elif seq > self.next_in:
            self._on_early(message, seq)
        elif fields.get(tags.POSS_DUP_FLAG) != "Y" and message.type != msg_types.SEQUENCE_RESET:
            self._abort_too_low(seq)  # 2c; Nasdaq ignores an old gap fill, marked or not

    def _is_new_reset(self, logon: Message) -> bool:
        return (
            self._state == _LOGGED_ON
            and not self._settings.strict
            and logon.fields.get(tags.RESET_SEQ_NUM_FLAG) == "Y"
            and logon.fields.get(tags.POSS_DUP_FLAG) != "Y"
        )

    def _on_early(self, message: Message, seq: int) -> None:
        """2b. A Resend Request cannot wait its turn, or two gaps would wait on each other (20).

        Nor can a Logout, whose sender is leaving. The next logon recovers the gap.
        """
        if message.type == msg_types.RESEND_REQUEST:
            if seq not in self._gap.queue:
                self._act_on(message)
            self._gap.hold(seq, None)
        elif message.type != msg_types.LOGOUT:
            self._gap.hold(seq, message)
        else:
            self._on_logout(message)

    def _act_on(self, message: Message) -> None:
        handled = self._settings.msg_types
        try:
            admin.check(message)
            if message.type in ADMIN_TYPES:
                self._on_admin(message)
            elif message.type == msg_types.BUSINESS_MESSAGE_REJECT:
                self._events.append(Rejected(message))
            elif handled is None or message.type in handled:
                self._events.append(message)
            else:
                self._send(admin.refuse_type(message, self.version))
        except FieldError as error:  # 14
            self._send(self.reject(message, error))

    def _on_admin(self, message: Message) -> None:
        if message.type == msg_types.TEST_REQUEST:
            self._send(admin.heartbeat(message.text(tags.TEST_REQ_ID)))
        elif message.type == msg_types.RESEND_REQUEST:
            first, last = admin.resend_range(message, self._next_out() - 1, self.version)
            self._events.append(Resend(first, last))
        elif message.type == msg_types.REJECT:
            self._events.append(Rejected(message))
        elif message.type == msg_types.SEQUENCE_RESET:
            new_seq = message.number(tags.NEW_SEQ_NO)
            if new_seq < self.next_in:  # 10e
                problem = f"attempt to lower sequence number to {new_seq}"
                raise FieldError(tags.NEW_SEQ_NO, BAD_VALUE, problem)
            self._skip_to(new_seq)
        elif message.type == msg_types.LOGOUT:
            self._on_logout(message)
        elif message.type == msg_types.LOGON and not admin.flag(message, tags.POSS_DUP_FLAG):
            raise FieldError(None, None, "already logged on")

    def _on_hard_reset(self, message: Message, seq: int) -> None:
        """11: its own MsgSeqNum does not matter."""
        try:
            admin.check(message)
            admin.flag(message, tags.GAP_FILL_FLAG)
            new_seq = message.number(tags.NEW_SEQ_NO)
        except FieldError as error:
            self._reject_out_of_turn(message, seq, error)
            return
        if new_seq < self.next_in:  # Nasdaq logs out where 11c would reject
            self.abort(f"Sequence Reset to {new_seq} is below the expected {self.next_in}")
        else:
            self._skip_to(new_seq)

    def _reject_out_of_turn(self, message: Message, seq: int, error: FieldError) -> None:
        if seq == self.next_in:
            self.next_in += 1
        self._send(self.reject(message, error))

    def _skip_to(self, new_seq: int) -> None:
        self._gap.skip(self.next_in, new_seq)
        self.next_in = new_seq

    def _reset(self) -> None:
        self.next_in = 1
        self._gap.clear()
        self._events.append(ResetSequence())

    def _keep_alive(self, now: float) -> None:
        if not self.heartbeat_s:
            return
        if now >= self._silent_since + self.heartbeat_s + _GRACE_S:
            if self._test_requests == _MAX_TEST_REQUESTS:
                self.abort(f"{_MAX_TEST_REQUESTS} Test Requests went unanswered")
                return
            self._test_requests += 1
            self._silent_since = now
            self._send(admin.test_request(f"TEST{self._next_out()}"))
        elif now >= self._last_sent + self.heartbeat_s:
            self._send(admin.heartbeat(None))

    def _time_out(self) -> None:
        if self._state == _AWAITING_LOGON:
            self._close(f"no Logon within {self._settings.logon_timeout_s:g} s")
        else:
            self._close(f"no answer to Logout within {self._settings.logout_timeout_s:g} s")

    def _on_logout(self, message: Message) -> None:
        if self._state == _LOGOUT_SENT:
            self._close(self._logout_reason, clean=True)
        else:
            self._send(admin.logout(""))
            self._close(admin.logout_reason(message), clean=True)

    def _abort_too_low(self, seq: int) -> None:
        # Engines parse this wording to correct their own number.
        self.abort(f"MsgSeqNum too low, expecting {self.next_in} but received {seq}")

    def _close(self, reason: str, clean: bool = False) -> None:
        last = self._in_hand
        if last is not None and last.type == msg_types.LOGOUT and last.fields.get(tags.TEXT):
            theirs = admin.logout_reason(last)  # often the only clue, even if it broke a rule
            reason = reason if reason == theirs else f"{reason}; {theirs}"
        self._state = _CLOSED
        self._offered_logon = None
        self._events.append(Close(reason, clean))

    def _send(self, event: Send) -> None:
        self._last_sent = self._now
        self._events.append(event)
