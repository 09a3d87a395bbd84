class Violation(Exception):
    """The events break a rule. `check` is a stable name for the kind of breach."""

    def __init__(self, check, rule, detail):
        super().__init__(f"{check} ({rule}): {detail}")
        self.check = check


def require(holds, check, rule, detail="", *figures):
    if not holds:
        raise Violation(check, rule, detail.format(*figures))
