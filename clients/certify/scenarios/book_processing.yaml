# Rule 4757(a)(1)-(3): who trades first, for how many shares and at what price.
mirror: true
scenarios:
  - name: A bid at 10.00 trades before an older one at 9.99
    rule: 4757(a)(1)(A)
    protocols: all
    steps:
      - last_sale: 10.00
      - place:
          - {id: worse, buy: 100, price: 9.99}
          - {id: better, buy: 100, price: 10.00}
          - {id: sweep, port: brvo, sell: 150, price: 9.99}
      - expect:
          - {executed: better, shares: 100, price: 10.00}
          - {executed: worse, shares: 50, price: 9.99}
          - {executed: sweep, shares: 100, price: 10.00}
          - {executed: sweep, shares: 50, price: 9.99}

  - name: A hidden order at a better price trades before a displayed one
    rule: 4757(a)(1)(A)
    steps:
      - place:
          - {id: shown, buy: 100, price: 10.99}
          - {id: hidden, buy: 100, price: 11.00, type: non_displayed}
          - {id: sale, port: brvo, sell: 100, price: 10.99}
      - expect:
          - {executed: hidden, price: 11.00}
          - {executed: sale, price: 11.00}

  - name: Displayed orders at one price trade oldest first, whatever their protocol
    rule: 4757(a)(1)(B)
    protocols: [ouch50, flite, rash]
    venue: {ports: {chrl: {protocol: fix}}}
    steps:
      - place:
          - {id: first, port: chrl, buy: 100, price: 11.00}
          - {id: second, buy: 100, price: 11.00}
          - {id: sale, port: brvo, sell: 130, price: 11.00}
      - expect:
          - {executed: first, shares: 100, rule: 4757(a)(1)(B)}
          - {executed: second, shares: 30}
          - {executed: sale, shares: 100}
          - {executed: sale, shares: 30}

  - name: Hidden orders trade after a newer displayed one, and then oldest first
    rule: 4757(a)(1)(C)
    protocols: [ouch42, fix]
    steps:
      - place:
          - {id: hidden1, buy: 100, price: 11.00, type: non_displayed}
          - {id: hidden2, buy: 100, price: 11.00, type: non_displayed}
          - {id: shown, buy: 100, price: 11.00}
          - {port: brvo, sell: 250, price: 11.00}
      - expect:
          - {executed: shown, shares: 100}
          - {executed: hidden1, shares: 100, rule: 4757(a)(1)(C)}
          - {executed: hidden2, shares: 50}
      - drain: brvo

  - name: Reserve shares queue among the hidden orders, by time
    rule: 4757(a)(1)(C)
    protocols: [ouch50, rash, fix]
    ignore: [restated]
    steps:
      - place:
          - {id: older, buy: 100, price: 11.00, type: non_displayed}
          - {id: reserve, buy: 300, price: 11.00, display_shares: 100}
          - {id: newer, buy: 100, price: 11.00, type: non_displayed}
          - {port: brvo, sell: 450, price: 11.00}
      - expect:
          - {executed: reserve, shares: 100}
          - {executed: older, shares: 100}
          - {executed: reserve, shares: 200}
          - {executed: newer, shares: 50}
      - drain: brvo

  - name: An order ranked at a price that it does not display queues there as hidden
    rule: 4757(a)(1)(C), ruling 1
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {id: hidden, buy: 100, price: 11.00, type: non_displayed}
          - {id: slid, buy: 200, price: 11.00}
      - order: {id: slid, price: 11.00, display_price: 10.99}
      - place: {port: brvo, sell: 150, price: 11.00}
      - expect:
          - {executed: hidden, shares: 100, price: 11.00}
          - {executed: slid, shares: 50, price: 11.00}
      - drain: brvo

  - name: A routable order meets Supplemental Orders after the book, oldest first
    rule: 4757(a)(1)(D), ruling 4
    protocols: fixed
    venue: &router {ports: {brvo: {protocol: rash}}}
    steps:
      - away: {bid: 11.00, ask: 11.06}
      - place:
          - {id: first, buy: 100, price: 11.00, type: supplemental}
          - {id: second, buy: 100, price: 11.00, type: supplemental}
          - {id: hidden, buy: 100, price: 11.00, type: non_displayed}
          # 300 is more than the Supplemental shares, but the 200 that the book leaves is not.
          - {port: brvo, sell: 300, price: 11.00, route: SCAN}
      - expect:
          - {executed: hidden, shares: 100}
          - {executed: first, shares: 100, price: 11.00, rule: 4757(a)(1)(D)}
          - {executed: second, shares: 100, price: 11.00}
      - drain: brvo

  - name: An order larger than all the Supplemental interest routes past it
    rule: 4757(a)(1)(D)
    venue: *router
    steps:
      - away: {bid: 11.00, ask: 11.06}
      - place:
          - {buy: 200, price: 11.00, type: supplemental}
          - {id: sale, port: brvo, sell: 201, price: 11.00, route: SCAN}
      - expect: {executed: sale, shares: 201, liquidity: X}

  - name: An order that cannot route never meets a Supplemental Order
    rule: 4757(a)(1)(D)
    steps:
      - away: {bid: 11.00, ask: 11.06}
      - place:
          - {buy: 200, price: 11.00, type: supplemental}
          - {id: sale, port: brvo, sell: 100, price: 11.00, tif: ioc}
      - expect: {canceled: sale, shares: 100}

  - name: A Supplemental Order trades at the NBBO and nowhere else
    rule: 4757(a)(1)(D)
    venue: *router
    steps:
      - away: {bid: 11.00, ask: 11.06}
      - place:
          - {buy: 100, price: 10.99, type: supplemental}
          - {id: routed, port: brvo, sell: 100, price: 10.99, route: SCAN}
      - expect: {executed: routed, price: 11.00, liquidity: X}
      - place:
          - {id: generous, buy: 100, price: 11.02, type: supplemental}
          - {id: matched, port: brvo, sell: 100, price: 11.00, route: SCAN}
      - expect:
          - {executed: generous, price: 11.00}
          - {executed: matched, price: 11.00}

  - name: Supplemental Orders sit out a locked or crossed NBBO
    rule: 4757(a)(1)(D)
    venue: *router
    steps:
      - place: {buy: 200, price: 11.01, type: supplemental}
      - away: {bid: 11.00, ask: 11.00}
      - place: {id: locked, port: brvo, sell: 100, price: 11.00, route: SCAN}
      - expect: {executed: locked, liquidity: X}
      - away: {bid: 11.01, ask: 11.00}
      - place: {id: crossed, port: brvo, sell: 100, price: 11.00, route: SCAN}
      - expect: {executed: crossed, liquidity: X}

  - name: Supplemental Orders trade only from 09:30 to 16:00
    rule: 4757(a)(1)(D)
    mirror: false
    venue: {start: 03:59, ports: {brvo: {protocol: rash}}}
    ignore: [repriced]
    steps:
      - clock: 09:29:59
      - away: {bid: 11.00, ask: 11.06}
      - place:
          - {id: supplemental, buy: 300, price: 11.00, type: supplemental}
          - {id: early, port: brvo, sell: 100, price: 11.00, route: SCAN}
      - expect: {executed: early, liquidity: X}
      - clock: 09:30
      - place: {id: open, port: brvo, sell: 100, price: 11.00, route: SCAN}
      - expect: [{executed: supplemental, shares: 100}, {executed: open}]
      - clock: 16:00
      - expect: {canceled: supplemental, shares: 200}

  - name: Each execution reduces the order by its size
    rule: 4757(a)(2)
    protocols: all
    mirror: false
    steps:
      - place:
          - {id: bid, buy: 500, price: 11.00}
          - {port: brvo, sell: 120, price: 11.00}
      - expect: {executed: bid, shares: 120, leaves: 380}
      - book: {bids: [{shares: 380}], asks: []}
      - drain: brvo
      - place: {id: large, port: brvo, sell: 400, price: 11.00}
      - expect:
          - {executed: bid, shares: 380, leaves: 0}
          - {executed: large, shares: 380, leaves: 20}
      - book: {bids: [], asks: [{price: 11.00, shares: 20}]}

  - name: A sale priced at 9 executes at the resting bid of 10
    rule: 4757(a)(3)
    protocols: all
    mirror: false
    steps:
      - last_sale: 10.00
      - place:
          - {id: bid, buy: 100, price: 10.00}
          - {id: sale, port: brvo, sell: 100, price: 9.00}
      - expect:
          - {executed: bid, price: 10.00, liquidity: {filings: A, 2026: 7}}
          - {executed: sale, price: 10.00, liquidity: R, rule: 4757(a)(3)}
