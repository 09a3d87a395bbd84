# The Opening Cross since 2021. The prior close is 10.00. A pair of MOO orders makes the reference
# price the midpoint of our quote, 10.10.
rules: 2026
rule: 4752, 4702(b)(9)
protocols: all
mirror: true
symbol: TEN
venue:
  start: 09:00
  symbols: {TEN: {prior_close: 10.00}, HALF: {prior_close: 10.50}}
setup:
  - place:
      - {port: chrl, buy: 100, price: 10.05}
      - {port: chrl, sell: 100, price: 10.15}
      - {port: brvo, buy: 100, price: market, cross: open}
      - {port: brvo, sell: 100, price: market, cross: open}
scenarios:
  - name: An LOO that is canceled at 09:26 stays in the cross
    steps:
      - place:
          - {id: early, buy: 100, price: 10.15, cross: open}
          - {id: loo, buy: 100, price: 10.15, cross: open}
      - clock: 09:24:59.999999999
      - cancel: early
      - expect: {canceled: early}
      - clock: 09:26
      - cancel: loo
      - {expect: {cancel_pending: loo}, only: [fixed, fix]}
      - clock: 09:30
      - expect: {executed: loo, shares: 100, price: 10.15, liquidity: O}
      - drain: [brvo, chrl]

  - name: Early indicators come every 10 seconds from 09:25, without Near and Far prices
    protocols: ouch42
    steps:
      - clock: 09:24:59
      - imbalance: {status: 404}
      - clock: 09:25:19
      - imbalance: {time: 09:25:10, early: true, reference_price: 10.10, near_price: null, far_price: null}
      - clock: 09:28:01
      - imbalance: {time: 09:28:01, early: false, reference_price: 10.10, near_price: 10.10}

  - name: A late LOO to buy at 10.50 is accepted at the reference price, 10.10
    steps:
      - clock: 09:29
      - enter: {id: loo, buy: 100, price: 10.50, cross: open}
      - expect: {accepted: loo, price: 10.10}

  - name: A late LOO to sell at 9.50 is accepted at the prior close, 10.00
    steps:
      - clock: 09:29
      - enter: {id: loo, sell: 100, price: 9.50, cross: open}
      - expect: {accepted: loo, price: 10.00}

  - name: A port may choose to have a late LOO rejected instead
    protocols: [ouch42, ouch50]
    venue: {ports: {alfa: {late_loc: reject}}}
    steps:
      - clock: 09:29
      - enter: {id: loo, buy: 100, price: 10.11, cross: open}
      - expect: {rejected: loo, reason: {ouch42: u, ouch50: 0x19}}
      - place: {buy: 100, price: 10.10, cross: open}

  - name: Entry of an MOO ends at 09:28, and of an IOC LOO at 09:29:30
    steps:
      - clock: 09:28
      - enter: {id: moo, buy: 100, price: market, cross: open}
      - expect: {rejected: moo}
      - clock: 09:29:29.999999999
      - place: {buy: 100, price: 10.00, cross: open}
      - clock: 09:29:45
      - enter: {id: loo, buy: 100, price: 10.00, cross: open}
      - expect: {rejected: loo}

  - name: An order that was held for the open keeps its time of entry
    protocols: [ouch50, rash, fix]
    setup: []
    steps:
      - place: {id: held, buy: 100, price: 9.95, tif: mday}
      - clock: 09:28:17
      - place: {port: chrl, buy: 100, price: 9.95}
      - clock: 09:30:01
      - place: {id: sale, port: brvo, sell: 100, price: 9.95}
      - expect: [{executed: held}, {executed: sale}]

  - name: A quote of 10.00 x 11.00 lets the open print from 8.95 to 12.05
    rules: both
    rule: 4752(d)(2)
    symbol: HALF
    allow_leftovers: true
    setup: []
    steps:
      - clock: 09:20
      # A sale near the edge, so that the cross passes the opening price test.
      - place: [{port: chrl, buy: 100, price: 11.50}, {port: brvo, sell: 100, price: 11.50}]
      - drain
      - place:
          - {port: chrl, buy: 100, price: 10.00}
          - {port: chrl, sell: 100, price: 11.00}
          - {port: brvo, sell: 300, price: 12.05, cross: open}
          - {port: brvo, sell: 600, price: 12.06, cross: open}
          - {id: moo, buy: 1000, price: market, cross: open}
      - clock: 09:30
      - expect: {executed: moo, shares: 400, price: 12.05}
      - market: {official_open: 12.05}
