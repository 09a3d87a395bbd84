# Rule 4702(b)(5)(A): the Midpoint Peg Post-Only Order.
rule: 4702(b)(5)(A)
mirror: true
setup:
  - away: {bid: 11.00, ask: 11.06}
scenarios:
  - name: A Midpoint Peg Post-Only rests hidden at the midpoint, or at a lower limit
    protocols: [ouch42, fix]
    steps:
      - place:
          - {buy: 100, price: 11.10, type: midpoint_post_only}
          - {buy: 100, price: 11.02, type: midpoint_post_only}
      - book: {bids: [{price: 11.03, display_price: null}, {price: 11.02, display_price: null}]}

  - name: A Midpoint Peg Post-Only must have a limit
    protocols: [ouch50, rash]
    mirror: false
    steps:
      - enter: {id: bid, buy: 100, price: market, type: midpoint_post_only}
      - expect: {rejected: bid}

  - name: A Midpoint Peg Post-Only at 11.03 takes a hidden offer of 11.02
    protocols: all
    steps:
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.02, type: non_displayed}
          - {id: bid, buy: 100, price: 11.10, type: midpoint_post_only}
      - expect: [{executed: bid, price: 11.02, rule: 4702(b)(5)(A)}, {executed: offer}]

  - name: A Midpoint Peg Post-Only locks a hidden offer of 11.03, and yields only below it
    protocols: all
    steps:
      - place:
          - {port: brvo, sell: 100, price: 11.03, type: non_displayed}
          - {id: bid, buy: 100, price: 11.10, type: midpoint_post_only}
      - book: {bids: [{price: 11.03}], asks: [{price: 11.03}]}
      - place: {id: equal, port: brvo, sell: 100, price: 11.03, tif: ioc}
      - expect: {canceled: equal, shares: 100}
      - place: {id: lower, port: brvo, sell: 100, price: 11.02, tif: ioc}
      - expect: [{executed: lower, price: 11.03}, {executed: bid, price: 11.03}]

  - name: A Midpoint Peg Post-Only IOC that cannot take is canceled
    protocols: [ouch42, flite]
    steps:
      - place:
          - {port: brvo, sell: 100, price: 11.03, type: non_displayed}
          - {id: bid, buy: 100, price: 11.10, type: midpoint_post_only, tif: ioc}
      - expect: {canceled: bid, shares: 100}

  - name: In a locked NBBO a Midpoint Peg Post-Only is priced at the lock
    rule: 4702(b)(5)(A), ruling 7
    steps:
      - away: {bid: 11.02, ask: 11.02}
      - place: {buy: 100, price: 11.10, type: midpoint_post_only}
      - book: {bids: [{price: 11.02}]}

  - name: A crossed NBBO cancels a Midpoint Peg Post-Only and rejects the next
    rules: filings
    rule: 4702(b)(5)(A), ruling 7
    protocols: [ouch50, rash]
    steps:
      - place: {id: resting, buy: 100, price: 11.10, type: midpoint_post_only}
      - away: {bid: 11.05, ask: 11.04}
      - expect: {canceled: resting, why: crossed_market}
      - enter: {id: next, buy: 100, price: 11.10, type: midpoint_post_only}
      - expect: {rejected: next, why: crossed_market}

  - name: With no NBBO a Midpoint Peg Post-Only is canceled and the next is rejected
    rule: 4702(b)(5)(A), ruling 7
    steps:
      - place: {id: resting, buy: 100, price: 11.10, type: midpoint_post_only}
      - away: {bid: null, ask: null}
      - expect: {canceled: resting, why: no_quote}
      - enter: {id: next, buy: 100, price: 11.10, type: midpoint_post_only}
      - expect: {rejected: next, why: no_quote}

  - name: In a cross a Midpoint Peg Post-Only that locks 11.03 counts as 11.02
    steps:
      - place:
          - {id: locked, port: brvo, sell: 100, price: 11.03, type: non_displayed}
          - {id: bid, buy: 200, price: 11.10, type: midpoint_post_only}
      - halt
      - place: {id: lower, port: brvo, sell: 100, price: 11.02, type: non_displayed}
      - resume
      - expect:
          - {executed: bid, shares: 100, price: 11.02}
          - {executed: lower, shares: 100, price: 11.02}
      - order: {id: locked, executed_shares: 0}
    ignore: [repriced]

  - name: A Midpoint Peg Post-Only is rejected before the open
    mirror: false
    venue: {start: 03:59}
    steps:
      - clock: 09:29:59
      - enter: {id: early, buy: 100, price: 11.10, type: midpoint_post_only}
      - expect: {rejected: early, why: market_hours_only}
      - clock: 09:30
      - place: {buy: 100, price: 11.10, type: midpoint_post_only}

  - name: A Midpoint Peg Post-Only is canceled ahead of the Closing Cross
    mirror: false
    steps:
      - place:
          - {id: bid, buy: 100, price: 11.10, type: midpoint_post_only}
          - {id: moc, port: brvo, sell: 100, price: market, cross: close}
      - clock: 16:00
      - expect: [{canceled: bid, shares: 100}, {canceled: moc, shares: 100}]
      - enter: {id: late, buy: 100, price: 11.10, type: midpoint_post_only}
      - expect: {rejected: late, why: market_hours_only}

  - name: A Midpoint Peg Post-Only that would be priced at a dollar is canceled or rejected
    protocols: managed
    mirror: false
    symbol: PENY
    steps:
      - away: {bid: 1.00, ask: 1.02}
      - place: {id: resting, buy: 100, price: 1.10, type: midpoint_post_only}
      - away: {bid: 0.99, ask: 1.01}
      - expect: {canceled: resting, rule: 4702(b)(5)(A)}
      - enter: {id: next, buy: 100, price: 1.10, type: midpoint_post_only}
      - expect: {rejected: next, rule: 4702(b)(5)(A)}
