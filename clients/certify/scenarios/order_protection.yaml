# Rule 4757(c)-(d). The default LOP limit is the greater of 10% and $0.50 (ruling 10).
scenarios:
  - name: An order at the LOP threshold is accepted, and one a cent beyond it is rejected
    rule: 4757(c)(iv)-(v), ruling 10
    protocols: all
    mirror: true
    steps:
      - away: {bid: 10.50, ask: 11.00}
      - enter: {id: beyond, buy: 100, price: 12.11}
      - expect: {rejected: beyond, rule: 4757(c)}
      - place: {buy: 100, price: 12.10}

  - name: On a cheap stock the LOP limit is fifty cents
    rule: 4757(c)(ii), ruling 10
    symbol: PENY
    steps:
      - away: {bid: 0.49, ask: 0.50}
      - enter: {id: beyond, buy: 100, price: 1.01}
      - expect: {rejected: beyond, rule: 4757(c)}
      - place: {buy: 100, price: 1.00}

  - name: The LOP Limit Table goes by price band
    rule: 4757(c)(ii), ruling 10
    venue:
      limit_order_protection: {table: [{up_to: 25, percent: 20}, {percent: 5}]}
    steps:
      - away: {bid: 24.90, ask: 25.00}
      - place: {id: low, buy: 100, price: 30.00, tif: ioc}
      - expect: {canceled: low}
      - away: {bid: 39.90, ask: 40.00}
      - enter: {id: high, buy: 100, price: 42.01}
      - expect: {rejected: high, rule: 4757(c)}
      - place: {buy: 100, price: 42.00}

  - name: LOP applies to a modified order
    rule: 4757(c)(i)
    protocols: [ouch42, ouch50, flite, fix]
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place: {id: bid, buy: 100, price: 10.90}
      - replace: {id: bid, new_id: wild, price: 12.11}
      # OUCH answers an invalid replace by canceling the order. FIX leaves it as it was.
      - {expect: {canceled: bid}, only: [ouch42, ouch50]}
      - {book: {bids: []}, only: [ouch42, ouch50]}
      - {expect: {rejected: wild, previous: bid}, only: [flite, fix]}
      - {book: {bids: [{price: 10.90}]}, only: [flite, fix]}

  - name: LOP applies to attributable quotes and to ISOs
    rules: filings
    rule: 4757(c)(i)
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - enter:
          - {id: quote, buy: 100, price: 12.11, attributable: true}
          - {id: iso, buy: 100, price: 12.11, iso: true}
      - expect: [{rejected: quote, rule: 4757(c)}, {rejected: iso, rule: 4757(c)}]

  - name: LOP does not apply to a market order
    rules: filings
    rule: 4757(c)(i)
    protocols: managed
    steps:
      # With no bid the reference is the prior close, and the offer is far beyond its threshold.
      - place: {id: offer, port: brvo, sell: 100, price: 13.00}
      - enter: {id: limit, buy: 100, price: 13.00}
      - expect: {rejected: limit, rule: 4757(c)}
      - place: {id: market, buy: 100, price: market, tif: ioc}
      - expect: [{executed: market, price: 13.00}, {executed: offer}]

  - name: LOP is off for orders that can trade only in the Opening or Closing Cross
    rule: 4757(c)(i), ruling 10
    venue: {start: 03:59}
    steps:
      - clock: 09:00
      - place:
          - {buy: 100, price: 20.00, cross: open}
          - {buy: 100, price: 20.00, cross: close}

  - name: LOP is off during a trading halt
    rule: 4757(c)(i)
    mirror: true
    steps:
      - halt
      - place: {buy: 100, price: 15.00}

  - name: LOP is off before an IPO
    rule: 4757(c)(i)
    steps:
      - halt: {ipo_price: 11.00}
      - place: {buy: 100, price: 25.00}

  - name: LOP applies in the Pre-Market and Post-Market sessions
    rules: filings
    rule: 4757(c)(ii)
    venue: {start: 03:59}
    steps:
      - clock: 04:00
      - enter: {id: early, buy: 100, price: 12.11}
      - expect: {rejected: early, rule: 4757(c)}
      - clock: 19:59
      - enter: {id: late, sell: 100, price: 9.89}
      - expect: {rejected: late, rule: 4757(c)}

  - name: A Market Maker Peg has twice the LOP limit
    rules: filings
    rule: 4757(c)(ii)
    protocols: managed
    mirror: true
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - enter: {id: beyond, buy: 100, price: 13.21, type: market_maker_peg}
      - expect: {rejected: beyond, rule: 4757(c)}
      - place: {buy: 100, price: 13.20, type: market_maker_peg}

  - name: The LOP reference is the consolidated NBBO, our own quote included
    rule: 4757(c)(iii), ruling 5
    mirror: true
    steps:
      - away: {bid: 10.50, ask: 11.50}
      - place: {port: brvo, sell: 100, price: 11.00}
      - enter: {id: beyond, buy: 100, price: 12.11}
      - expect: {rejected: beyond, rule: 4757(c)}

  - name: In a one-sided market the LOP reference is the last sale
    rules: filings
    rule: 4757(c)(iii), ruling 11
    steps:
      - last_sale: 11.50
      - away: {ask: 13.00}
      - enter: {id: beyond, buy: 100, price: 12.66}
      - expect: {rejected: beyond, rule: 4757(c)}
      - place: {buy: 100, price: 12.65}

  - name: With no quote and no sale the LOP reference is the prior close
    rules: filings
    rule: 4757(c)(iii)
    mirror: true
    steps:
      - enter: {id: beyond, buy: 100, price: 12.11}
      - expect: {rejected: beyond, rule: 4757(c)}
      - place: {buy: 100, price: 12.10}

  - name: A passive price is never too far away
    rule: 4757(c)(v)
    mirror: true
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place: {buy: 100, price: 2.00}

  - name: An offer in a Straddle State stops market buys, but not market sales
    rules: filings
    rule: 4757(d), ruling 12
    protocols: managed
    mirror: true
    steps:
      - bands: {lower: 10.45, upper: 11.55}
      - away: {bid: 11.00, ask: 11.60}
      - enter: {id: buy, buy: 100, price: market, tif: ioc}
      - expect: {rejected: buy, rule: 4757(d)}
      - place:
          - {id: bid, port: brvo, buy: 100, price: 11.00}
          - {id: sale, sell: 100, price: market, tif: ioc}
      - expect: [{executed: sale, price: 11.00}, {executed: bid}]

  - name: Market orders are accepted again once the offer is back at the band
    rule: 4757(d)
    protocols: [fix]
    mirror: true
    steps:
      - bands: {lower: 10.45, upper: 11.55}
      - away: {bid: 11.00, ask: 11.56}
      - market: {luld: {state: straddle}}
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.55}
          - {id: buy, buy: 100, price: market, tif: ioc}
      - expect: [{executed: buy, price: 11.55}, {executed: offer}]

  - name: A Straddle State leaves limit orders and MOC orders alone
    rule: 4757(d), ruling 12
    protocols: [rash]
    steps:
      - bands: {lower: 10.45, upper: 11.55}
      - away: {bid: 11.00, ask: 11.60}
      - place:
          - {buy: 100, price: 11.20}
          - {buy: 100, price: market, cross: close}
