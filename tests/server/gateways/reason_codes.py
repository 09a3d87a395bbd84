"""For each reason, the published code that is nearest in meaning on each protocol.

A dash is for a reason that the protocol cannot meet. `O` and `0F` are "other", and `Z` among the
cancels is "system": each stands only where the protocol's list has nothing nearer.
"""

from crossbook.engine.reasons import Reason

_COLUMNS = ("ouch42", "ouch50", "flite", "rash", "fix")


def between(first, end):
    """The reasons declared from `first` to just before `end`."""
    reasons = list(Reason)
    return set(reasons[reasons.index(first) : reasons.index(end)])


def _table(text):
    table = {}
    for name, *codes in map(str.split, text.strip().splitlines()):
        row = {
            wire: int(code, 16) if len(code) == 2 else code
            for wire, code in zip(_COLUMNS, codes, strict=True)
            if code != "-"
        }
        if "ouch42" in row:
            row["flite_binary"] = row["ouch42"]
        table[Reason(name)] = row
    return table


REJECTS = _table("""
closed                   C  02  C  C  C
after_close              -  -   -  -  C
unknown_symbol           S  17  S  S  S
firm_not_authorized      L  0C  L  L  L
entry_disabled           -  0C  -  -  L
bad_side                 O  09  O  I  I
bad_shares               Z  13  Z  Q  Q
bad_price                X  1D  X  X  X
off_tick                 X  1D  X  X  X
bad_display              D  03  D  D  D
bad_tif                  O  0F  O  V  V
bad_min_qty              N  0D  N  K  K
bad_reserve              -  04  -  D  D
bad_discretion           -  1D  -  F  O
bad_peg                  -  05  -  E  E
bad_route                -  16  -  N  N
unknown_route            -  -   -  W  W
bad_iso                  O  08  I  F  O
bad_self_match           -  40  -  -  -
bad_cross                R  14  R  F  O
bad_order_type           -  -   O  -  V
no_locate                -  -   -  -  Y
bad_field                O  0F  O  O  O
unsupported              O  0F  O  A  A
retail                   D  1A  D  D  D
not_market_maker         D  03  D  D  D
odd_lot                  O  13  O  -  -
halted                   H  07  H  H  H
market_hours_only        C  11  C  C  C
peg_not_on_port          -  11  -  -  -
post_only_ioc            -  -   -  F  O
no_quote                 O  01  O  B  B
crossed_market           q  12  q  q  q
midpoint_floor           W  1B  W  X  X
market_maker_limit       -  -   -  X  X
limit_order_protection   X  06  X  X  X
market_order_protection  -  -   -  F  O
on_open_cutoff           R  14  R  F  O
moc_cutoff               R  14  R  F  O
loc_cutoff               R  14  R  F  O
io_cutoff                R  14  R  F  O
not_for_closing_cross    R  14  R  F  O
no_reference_price       o  0E  o  B  B
late_loc                 u  19  u  X  X
kill_switch              a  20  a  y  y
max_order_shares         m  31  m  p  p
iso_control              d  24  d  o  o
max_routed_order         -  -   -  Z  Z
max_order_notional       n  30  n  n  n
duplicate                O  2A  O  w  w
too_many_orders          O  0F  O  O  O
""")

# The first rows are reasons for a reject that can also end a resting order.
CANCELS = _table("""
kill_switch              S  S  S  S  S
crossed_market           Z  Z  Z  J  J
no_quote                 Z  Z  Z  Z  Z
midpoint_floor           Z  Z  Z  Z  Z
market_maker_limit       -  -  -  Z  Z
price_band               D  D  D  -  -
short_sale               D  D  D  -  -
crosses_quote            D  D  D  -  -
requested                U  U  U  U  U
error_corrected          U  U  U  U  U
invalid_replace          U  U  -  -  -
mass_cancel              -  U  -  -  U
supervisory              S  S  S  S  S
disconnected             Z  Z  Z  Z  L
ioc                      I  I  I  I  I
market_remainder         -  -  -  I  I
expired                  T  T  T  T  T
market_hours_ended       T  T  T  T  T
after_close              E  E  E  E  E
self_match               Q  Q  Q  Q  Q
collar                   K  K  K  K  K
trade_through            -  -  -  -  -
no_permitted_price       Z  Z  Z  Z  Z
quote_cleared            F  F  F  -  -
book_cleared             G  G  G  -  -
midpoint_moved           Z  Z  Z  -  -
update_limit             -  -  -  Z  Z
supplemental_odd_lot     Z  Z  Z  -  -
routed_volume            -  -  -  Z  Z
open_remainder           C  I  C  C  C
close_remainder          C  I  C  C  C
halt_remainder           C  I  C  C  C
halted_at_cross          H  H  H  H  H
opening_price_test       X  X  X  X  X
""")

# What the 2026 rulebook adds or changes.
LATER_REJECTS = _table("""
loo_cutoff               R  14  R  F  O
no_opening_reference     o  0E  o  B  B
late_loo                 u  19  u  X  X
no_extended_close        R  14  R  F  O
restricted_stock         a  22  c  a  a
hard_to_borrow           b  23  b  b  b
over_adv                 d  25  -  d  d
fat_finger               e  26  -  e  e
market_impact            r  21  -  r  r
symbol_rate              w  28  -  v  v
port_rate                x  29  -  u  u
no_short_sales           c  2B  i  o  o
no_short_exempt          c  2F  -  o  o
no_pre_market            c  2D  g  o  o
no_post_market           c  2E  h  o  o
no_market_orders         c  2C  -  o  o
no_ipo_market_buys       c  33  -  o  o
kill_switch              v  20  a  y  y
duplicate                y  2A  O  w  w
iso_control              c  24  d  o  o
""")
LATER_CANCELS = _table("""
would_slide_for_quote    F  F  F  -  -
would_slide_for_book     G  G  G  -  -
extended_close_ended     T  T  T  T  T
minimum_not_met          -  -  -  -  -
""")
