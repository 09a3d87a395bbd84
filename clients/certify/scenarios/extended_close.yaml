# The Extended Trading Close. The close is 50.00, and leaves 400 shares of a LOC at that price.
rules: 2026
rule: 4755, 4702(b)(17)
protocols: all
mirror: true
symbol: FIFTY
venue:
  start: 15:45
  symbols: {FIFTY: {prior_close: 50.00}}
setup:
  - {place: {id: loc, buy: 500, price: 50.00, cross: close}, only: managed}
  - {place: {id: loc, buy: 500, price: 50.00, cross: close, tif: etc}, only: fixed}
  - place: &moc {id: moc, port: brvo, sell: 100, price: market, cross: close}
  - clock: 16:00
  - expect: &crossed [{executed: loc, shares: 100, price: 50.00, leaves: 400}, {executed: moc}]
scenarios:
  - name: An ETC sale of 300 fills an unfilled LOC, whose last 100 is canceled at 16:05
    steps:
      - clock: 16:01
      - place: &etc {id: etc, port: brvo, sell: 300, price: 50.00, type: extended_close}
      - expect: &matched
          - {executed: loc, shares: 300, price: 50.00, liquidity: i}
          - {executed: etc, shares: 300, price: 50.00, liquidity: i}
      - clock: 16:04:59.999999999
      - silence
      - clock: 16:05
      - expect: {canceled: loc, shares: 100, reason: T}

  - name: The indicator of the Extended Trading Close has cross type A
    venue: {ports: {chrl: {imbalances: true}}}
    steps:
      - place: *etc
      - expect: *matched
      - drain: [itch, chrl]
      - clock: 16:00:05
      - expect:
          - {port: itch, imbalance: any, cross_type: A, paired_shares: 300, imbalance_shares: 100, direction: B}
          - {port: chrl, imbalance: any, cross_type: A, paired_shares: 300, imbalance_shares: 100}

  - name: Orders in the Extended Trading Close trade only with each other, and can be canceled
    steps:
      - place: {port: chrl, sell: 100, price: 50.00}
      - cancel: loc
      - expect: {canceled: loc, shares: 400}

  - name: The Extended Trading Close waits while our book has a bid above the close
    steps:
      - place: [{id: above, port: chrl, buy: 100, price: 50.01}, *etc]
      - silence
      - cancel: above
      - expect: {canceled: above}
      - expect: *matched

  - name: The Extended Trading Close waits while other markets are over 0.5% away
    steps:
      - away: {bid: 50.26, ask: 50.30}
      - place: *etc
      - silence
      - away: {bid: 50.25, ask: 50.30}
      - expect: *matched

  - name: An ETC Order needs a limit
    steps:
      - enter: {<<: *etc, price: market}
      - expect: {rejected: etc}

  - name: Each contra order must meet an ETC Order's minimum singly
    steps:
      - place:
          - {buy: 200, price: 50.00, type: extended_close}
          - {<<: *etc, sell: 600, min_qty: 500}
      - silence

  - name: A LOC from a port that opts out ends with the cross
    protocols: managed
    venue: {ports: {alfa: {extended_close: false}}}
    setup: []
    steps: &ends
      - place: [{id: loc, buy: 500, price: 50.00, cross: close}, *moc]
      - clock: 16:00
      - expect: *crossed
      - expect: {canceled: loc, shares: 400}

  - name: An ordinary LOC from OUCH or FLITE ends with the cross
    protocols: fixed
    setup: []
    steps: *ends

  - name: An ETC Order is rejected before the close, and after a close with no cross
    setup: []
    steps:
      - enter: *etc
      - expect: {rejected: etc}
      - clock: 16:01
      - enter: {<<: *etc, id: later}
      - expect: {rejected: later}
