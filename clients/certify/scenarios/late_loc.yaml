# Rule 4702(b)(12): LOC orders entered from 15:55, and the two reference prices that bound them.
# A pair of MOC orders makes the reference price the midpoint of our quote.
rule: 4702(b)(12)(A)
setup:
  - place:
      - {id: bid, port: chrl, buy: 100, price: 11.00}
      - {id: offer, port: chrl, sell: 100, price: 11.04}
      - {id: moc, port: brvo, buy: 100, price: market, cross: close}
scenarios:
  - name: A late LOC within the reference price is accepted at its limit
    mirror: true
    steps:
      - place: &paired {port: brvo, sell: 100, price: market, cross: close}
      - clock: 15:55
      - place: {id: loc, buy: 100, price: 11.01, cross: close}
      - order: {id: loc, price: 11.01}

  - name: A late LOC is repriced to the more aggressive of the two reference prices
    rule: 4702(b)(12)(A), 4754(a)(9), 4754(a)(11)
    protocols: all
    steps:
      - place: *paired
      - clock: 15:54
      - place: {port: chrl, buy: 100, price: 11.02}
      - clock: 15:55
      - imbalance: {first_reference_price: 11.02, second_reference_price: 11.03}
      - place:
          - {id: buy, buy: 100, price: 11.10, cross: close}
          - {id: sell, sell: 100, price: 10.90, cross: close}
      - order: {id: buy, price: 11.03}
      - order: {id: sell, price: 11.02}

  - name: A port may choose to have a late LOC rejected instead
    protocols: [ouch42, rash]
    mirror: true
    venue: {ports: {alfa: {late_loc: reject}}}
    steps:
      - place: *paired
      - clock: 15:55
      - enter: {id: through, buy: 100, price: 11.03, cross: close}
      - expect: {rejected: through, rule: 4702(b)(12)(A), why: late_loc}
      - place: {buy: 100, price: 11.02, cross: close}

  - name: The First Reference Price alone lets a late LOC in
    steps:
      - place: *paired
      - clock: 15:51
      - admin_cancel: {id: moc, legitimate_error: true}
      - expect: {canceled: moc}
      - clock: 15:55
      - imbalance: {first_reference_price: 11.02, second_reference_price: null}
      - place: {id: loc, buy: 100, price: 11.10, cross: close}
      - order: {id: loc, price: 11.02}

  - name: The Second Reference Price alone lets a late LOC in
    steps:
      - clock: 15:51
      - place: *paired
      - clock: 15:55
      - imbalance: {first_reference_price: null, second_reference_price: 11.02}
      - place: {id: loc, buy: 100, price: 11.10, cross: close}
      - order: {id: loc, price: 11.02}

  - name: With no imbalance a half-cent reference price rounds up for a late LOC
    rule: 4702(b)(12)(A), ruling 18
    steps:
      - place: [*paired, {port: chrl, sell: 100, price: 11.01}]
      - clock: 15:55
      - imbalance: {reference_price: 11.005, direction: none}
      - place:
          - {id: buy, buy: 100, price: 11.10, cross: close}
          - {id: sell, sell: 100, price: 10.90, cross: close}
      - order: {id: buy, price: 11.01}
      - order: {id: sell, price: 11.01}

  - name: A half-cent reference price rounds up on a buy imbalance, and down on a sell
    rule: 4702(b)(12)(A), ruling 18
    mirror: true
    steps:
      - place:
          - {port: brvo, sell: 40, price: market, cross: close}
          - {port: chrl, sell: 100, price: 11.01}
      - clock: 15:55
      - imbalance: {reference_price: 11.005, direction: buy}
      - place:
          - {id: buy, buy: 100, price: 11.10, cross: close}
          - {id: sell, sell: 100, price: 10.90, cross: close}
      - order: {id: buy, price: 11.01}
      - order: {id: sell, price: 11.01}

  - name: A late LOC can be canceled only as a legitimate error
    steps:
      - place: *paired
      - clock: 15:56
      - place:
          - {id: ordinary, buy: 100, price: 11.00, cross: close}
          - {id: error, buy: 100, price: 11.00, cross: close}
      - cancel: ordinary
      - expect: {cancel_pending: ordinary}
      - admin_cancel: {id: error, legitimate_error: true}
      - expect: {canceled: error}

  - name: Entry of LOC and Closing Cross/Extended Hours Orders ends at 15:58
    rule: 4702(b)(12)(B)
    protocols: [ouch50, fix]
    steps:
      - place: *paired
      - clock: 15:57:59.999999999
      - place: {buy: 100, price: 11.00, cross: close}
      - clock: 15:58
      - enter:
          - {id: loc, buy: 100, price: 11.00, cross: close}
          - {id: extended, buy: 100, price: 11.00, cross: close, tif: sday}
      - expect: [{rejected: loc, rule: 4702(b)(12)}, {rejected: extended, rule: 4702(b)(12)}]
