"""Values of MsgType (35)."""

from typing import Final

HEARTBEAT: Final = "0"
TEST_REQUEST: Final = "1"
RESEND_REQUEST: Final = "2"
REJECT: Final = "3"
SEQUENCE_RESET: Final = "4"
LOGOUT: Final = "5"
LOGON: Final = "A"

EXECUTION_REPORT: Final = "8"
ORDER_CANCEL_REJECT: Final = "9"
NEW_ORDER_SINGLE: Final = "D"
ORDER_CANCEL_REQUEST: Final = "F"
ORDER_CANCEL_REPLACE_REQUEST: Final = "G"
TRADING_SESSION_STATUS: Final = "h"
BUSINESS_MESSAGE_REJECT: Final = "j"
PURGE_REQUEST: Final = "PQ"
PURGE_REPLY: Final = "PR"
IMBALANCE: Final = "UI"  # Crossbook's own, for ports that ask for imbalance indicators
