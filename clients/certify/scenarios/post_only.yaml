# Rule 4702(b)(4)(A) and (C): a Post-Only Order on entry.
rule: 4702(b)(4)(A)
mirror: true
scenarios:
  - name: A Post-Only at a protected offer of 11.00 ranks there and displays 10.99
    protocols: all
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - enter: {id: bid, buy: 100, price: 11.00, type: post_only}
      - expect: {accepted: bid, price: 11.00, rule: 4702(b)(4)(A)}
      - book: {bids: [{price: 11.00, display_price: 10.99, shares: 100}]}

  - name: An attributable Post-Only at a protected offer of 11.00 ranks and displays 10.99
    protocols: [ouch42, ouch50, rash, fix]
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - enter: {id: bid, buy: 100, price: 11.00, type: post_only, attributable: true}
      - expect: {accepted: bid, price: 10.99}
      - book: {bids: [{price: 10.99, display_price: 10.99}]}

  - name: A Post-Only at 11.01, adjusted to 11.00, takes a displayed offer there
    protocols: all
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.00}
          - {id: bid, buy: 100, price: 11.01, type: post_only}
      - expect:
          - {executed: bid, price: 11.00, liquidity: R, rule: 4702(b)(4)(A)}
          - {executed: offer}

  - name: A Post-Only at 11.01, adjusted to 11.00, takes a hidden offer there
    protocols: [ouch50, rash]
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.00, type: non_displayed}
          - {id: bid, buy: 100, price: 11.01, type: post_only}
      - expect: [{executed: bid, price: 11.00}, {executed: offer}]

  - name: An adjusted Post-Only with no improvement steps back from a displayed offer
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {port: brvo, sell: 100, price: 11.00}
          - {buy: 100, price: 11.00, type: post_only}
      - book: {bids: [{price: 10.99, display_price: 10.99}]}

  - name: An adjusted Post-Only with no improvement posts as Price to Comply against a hidden offer
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {port: brvo, sell: 100, price: 11.00, type: non_displayed}
          - {buy: 100, price: 11.00, type: post_only}
      - book: {bids: [{price: 11.00, display_price: 10.99}], asks: [{price: 11.00}]}

  - name: A Post-Only at 11.02 posts at 11.01 behind a displayed offer of 11.02
    protocols: all
    steps:
      - away: {bid: 10.90, ask: 11.04}
      - place: {port: brvo, sell: 100, price: 11.02}
      - enter: {id: bid, buy: 100, price: 11.02, type: post_only}
      - expect: {accepted: bid, price: 11.01, rule: 4702(b)(4)(A)}
      - book: {bids: [{price: 11.01, display_price: 11.01}]}

  - name: A Post-Only at 11.03 takes a displayed offer of 11.02
    protocols: [flite, fix]
    steps:
      - away: {bid: 10.90, ask: 11.04}
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.02}
          - {id: bid, buy: 100, price: 11.03, type: post_only}
      - expect: [{executed: bid, price: 11.02}, {executed: offer}]

  - name: A Post-Only at 11.02 posts there, locking a hidden offer of 11.02
    protocols: [ouch42, fix]
    steps:
      - away: {bid: 10.90, ask: 11.04}
      - place:
          - {port: brvo, sell: 100, price: 11.02, type: non_displayed}
          - {buy: 100, price: 11.02, type: post_only}
      - book: {bids: [{price: 11.02, display_price: 11.02}], asks: [{price: 11.02}]}

  - name: A Post-Only at 11.03 takes a hidden offer of 11.02
    protocols: [ouch42, rash]
    steps:
      - away: {bid: 10.90, ask: 11.04}
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.02, type: non_displayed}
          - {id: bid, buy: 100, price: 11.03, type: post_only}
      - expect: [{executed: bid, price: 11.02}, {executed: offer}]

  - name: Half a cent of improvement is not enough for a Post-Only to take
    steps:
      - away: {bid: 11.00, ask: 11.03}
      - place:
          - {id: midpoint, port: brvo, sell: 100, price: 11.00, peg: midpoint}
      - order: {id: midpoint, price: 11.015}
      - place: {id: bid, buy: 50, price: 11.02, type: post_only}
      - order: {id: bid, display_price: 11.02, executed_shares: 0}

  - name: A Post-Only takes while each offer pays, and posts the rest
    rule: 4702(b)(4)(A), ruling 6
    steps:
      - place:
          - {port: brvo, sell: 100, price: 11.01}
          - {port: brvo, sell: 100, price: 11.02}
          - {port: brvo, sell: 100, price: 11.03}
          - {id: bid, buy: 500, price: 11.03, type: post_only}
      - expect:
          - {executed: bid, shares: 100, price: 11.01}
          - {executed: bid, shares: 100, price: 11.02}
      - book: {bids: [{price: 11.02, shares: 300}], asks: [{price: 11.03, shares: 100}]}
      - drain: brvo

  - name: Under a dollar a Post-Only takes only if the improvement covers the fee
    symbol: PENY
    protocols: [ouch42, fix]
    steps:
      # Taking at 0.5000 costs 0.30%, or 0.0015 a share, and posting earns no rebate.
      - place:
          - {id: offer, port: brvo, sell: 100, price: 0.5000}
          - {id: short_of_it, buy: 100, price: 0.5014, type: post_only}
      - order: {id: short_of_it, price: 0.4999, display_price: 0.4999}
      - cancel: short_of_it
      - expect: {canceled: short_of_it}
      - place: {id: enough, buy: 100, price: 0.5015, type: post_only}
      - expect: [{executed: enough, price: 0.5000}, {executed: offer}]

  - name: Under a dollar the same test applies to a hidden offer at the protected quote
    symbol: PENY
    steps:
      - away: {bid: 0.4900, ask: 0.5000}
      - place:
          - {id: offer, port: brvo, sell: 100, price: 0.5000, type: non_displayed}
          - {id: short_of_it, buy: 100, price: 0.5014, type: post_only}
      - order: {id: short_of_it, price: 0.5000, display_price: 0.4999}
      - place: {id: enough, buy: 100, price: 0.5015, type: post_only}
      - expect: [{executed: enough, price: 0.5000}, {executed: offer}]

  - name: A Post-Only IOC takes if that pays, and is otherwise canceled
    protocols: fixed
    steps:
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.02}
          - {id: locks, buy: 100, price: 11.02, type: post_only, tif: ioc}
      - expect: {canceled: locks, shares: 100}
      - place: {id: improves, buy: 100, price: 11.03, type: post_only, tif: ioc}
      - expect: [{executed: improves, price: 11.02}, {executed: offer}]

  - name: With nothing in its way a Post-Only is displayed at its limit
    steps:
      - away: {bid: 10.90, ask: 11.04}
      - place: {buy: 100, price: 11.03, type: post_only}
      - book: {bids: [{price: 11.03, display_price: 11.03}]}

  - name: Outside Market Hours a Post-Only ignores other markets, but not our book
    venue: {start: 03:59}
    steps:
      - clock: 08:00
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {port: brvo, sell: 100, price: 11.02}
          - {id: through_away, buy: 100, price: 11.01, type: post_only}
          - {id: locks_book, buy: 200, price: 11.02, type: post_only}
      - book: &both_at_11_01
          bids:
            - {price: 11.01, display_price: 11.01, shares: 100}
            - {price: 11.01, display_price: 11.01, shares: 200}
      - cancel: [through_away, locks_book]
      - clock: 17:00
      - drain
      - place:
          - {buy: 100, price: 11.01, type: post_only}
          - {buy: 200, price: 11.02, type: post_only}
      - book: *both_at_11_01

  - name: A Post-Only IOC is rejected on RASH and FIX
    rule: 4702(b)(4)(C)
    protocols: managed
    mirror: false
    steps:
      - enter: {id: bid, buy: 100, price: 11.00, type: post_only, tif: ioc}
      - expect: {rejected: bid, rule: 4702(b)(4)(C)}

  - name: A Post-Only ISO is displayed at the protected offer, and opens that price
    rule: 4702(b)(4)(C)
    protocols: all
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {buy: 100, price: 11.00, type: post_only, iso: true}
          - {buy: 200, price: 11.00}
      - book:
          bids:
            - {price: 11.00, display_price: 11.00, shares: 100}
            - {price: 11.00, display_price: 11.00, shares: 200}

  - name: A Post-Only ISO that steps back to 10.99 does not open 11.00
    rule: 4702(b)(4)(C)
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.00}
          - {id: iso, buy: 100, price: 11.00, type: post_only, iso: true}
      - order: {id: iso, price: 10.99, display_price: 10.99}
      - cancel: offer
      - expect: {canceled: offer}
      - place: {id: later, buy: 100, price: 11.00}
      - order: {id: later, display_price: 10.99}
      - place:
          - {buy: 100, price: 11.00, iso: true}
          - {id: last, buy: 100, price: 11.00}
      - order: {id: last, display_price: 11.00}

  - name: A Post-Only ISO opens the adjusted price at which it is displayed
    rule: 4702(b)(4)(C)
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {port: brvo, sell: 100, price: 11.01}
          - {id: iso, buy: 100, price: 11.01, type: post_only, iso: true}
          - {id: later, buy: 100, price: 11.00}
      - order: {id: iso, display_price: 11.00}
      - order: {id: later, display_price: 11.00}

  - name: A Post-Only ISO still takes from our book when that pays
    rule: 4702(b)(4)(C)
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.02}
          - {id: iso, buy: 100, price: 11.03, type: post_only, iso: true}
      - expect: [{executed: iso, price: 11.02}, {executed: offer}]

  - name: An attributable Post-Only shows its MPID on the feed
    rule: 4702(b)(4)(C)
    steps:
      - place: {id: bid, buy: 100, price: 10.95, type: post_only, attributable: true}
      - expect: {port: itch, add_order_attributed: bid, side: B, price: 10.95, firm: ALFA}

  - name: A Post-Only from OUCH or FLITE takes part in the Closing Cross
    rule: 4702(b)(4)(C), ruling 9
    protocols: fixed
    mirror: false
    steps:
      - place:
          - {id: bid, buy: 100, price: 11.00, type: post_only}
          - {id: moc, port: brvo, sell: 100, price: market, cross: close}
      - clock: 16:00
      - expect: [{executed: bid, price: 11.00}, {executed: moc}]

  - name: A Post-Only from RASH or FIX stays out of the Closing Cross
    rule: 4702(b)(4)(C)
    protocols: managed
    mirror: false
    steps:
      - place:
          - {id: bid, buy: 100, price: 11.00, type: post_only}
          - {id: moc, port: brvo, sell: 100, price: market, cross: close}
      - clock: 16:00
      - expect: {canceled: moc, shares: 100}
      - order: {id: bid, state: open, executed_shares: 0}
