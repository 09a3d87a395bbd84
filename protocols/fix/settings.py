"""How one end of a FIX session is set up."""

from dataclasses import dataclass

from .dictionary import FIX42, VERSIONS
from .framer import MAX_MESSAGE_BYTES


@dataclass(frozen=True)
class Settings:
    our_comp_id: str
    their_comp_id: str
    # An acceptor takes any of these; an initiator speaks the first.
    versions: tuple[str, ...] = (FIX42,)
    # The application messages the owner handles; the session refuses others. None passes all.
    msg_types: frozenset[str] | None = None
    # Ignore a peer's ResetSeqNumFlag (141), as Nasdaq does.
    strict: bool = False
    # Whether a Logon must have EncryptMethod (98). Its value is ignored.
    needs_encrypt_method: bool = True
    logon_timeout_s: float = 30.0
    logout_timeout_s: float = 10.0
    # A Resend Request is repeated when its gap has not shrunk for this long.
    resend_timeout_s: float = 10.0
    # Messages held behind a gap. Any beyond these are dropped and asked for again.
    max_queued: int = 1000
    max_message_bytes: int = MAX_MESSAGE_BYTES

    def __post_init__(self) -> None:
        if not self.versions or not set(self.versions) <= set(VERSIONS):
            raise ValueError(f"versions must be among {VERSIONS}, not {self.versions}")
