# Rule 4754: the imbalance indicators and the Closing Cross. Our quote is 10.98 x 11.02.
setup:
  - place:
      - {id: bid, port: chrl, buy: 100, price: 10.98}
      - {id: offer, port: chrl, sell: 100, price: 11.02}
scenarios:
  - name: The Imbalance is the on-close shares that MOC, LOC and IO orders cannot match
    rule: 4754(a)(2)-(5), 4754(a)(7)(B)-(D)
    mirror: true
    steps:
      - place:
          - {buy: 1000, price: market, cross: close}
          - {port: brvo, sell: 100, price: market, cross: close}
          - {port: brvo, sell: 200, price: 11.00, cross: close}
          - {port: brvo, sell: 300, price: 11.00, cross: close, type: imbalance_only}
      - clock: 15:50
      - imbalance: {reference_price: 11.02, paired_shares: 600, imbalance_shares: 400, direction: buy}

  - name: IO shares that are left over are not an Imbalance
    rule: 4754(a)(2)
    steps:
      - place:
          - {buy: 100, price: market, cross: close}
          - {port: brvo, sell: 500, price: 11.00, cross: close, type: imbalance_only}
      - clock: 15:50
      - imbalance: {paired_shares: 100, imbalance_shares: 0, direction: none}

  - name: The Current Reference Price pairs the most shares within our quote
    rule: 4754(a)(7)(A)(i)
    mirror: true
    steps:
      - place:
          - {buy: 600, price: 11.10, cross: close}
          - {port: brvo, sell: 100, price: 10.99, cross: close}
          - {port: brvo, sell: 200, price: 11.02, cross: close}
          - {port: brvo, sell: 300, price: 11.08, cross: close}
      - clock: 15:50
      - imbalance: {reference_price: 11.02, paired_shares: 300, imbalance_shares: 300}

  - name: Among equal pairings the Current Reference Price has the least Imbalance
    rule: 4754(a)(7)(A)(ii)
    mirror: true
    steps:
      - place:
          - {buy: 200, price: 11.02, cross: close}
          - {buy: 100, price: 11.01, cross: close}
          - {port: brvo, sell: 200, price: market, cross: close}
      - clock: 15:50
      - imbalance: {reference_price: 11.02, paired_shares: 200, imbalance_shares: 0}

  - name: Next the Current Reference Price is an entered price with shares left over
    rule: 4754(a)(7)(A)(iii)
    mirror: true
    steps:
      - place:
          - {buy: 300, price: 11.01, cross: close}
          - {port: brvo, sell: 200, price: market, cross: close}
      - clock: 15:50
      - imbalance: {reference_price: 11.01, paired_shares: 200, imbalance_shares: 100}

  - name: Last the Current Reference Price is the one nearest our midpoint
    rule: 4754(a)(7)(A)(iv), ruling 17
    mirror: true
    steps:
      - place:
          - {buy: 200, price: market, cross: close}
          - {port: brvo, sell: 200, price: 11.01, cross: close}
      - clock: 15:50
      - imbalance: {reference_price: 11.01, paired_shares: 200, direction: none}

  - name: An order that cannot execute sets no price
    rule: 4754(a)(7)(A)(iii), ruling 29
    steps:
      - place:
          - {buy: 100, price: market, cross: close}
          - {port: brvo, sell: 100, price: market, cross: close}
          - {buy: 100, price: 10.98, cross: close, type: imbalance_only}
          - {port: brvo, sell: 100, price: 11.02, cross: close, type: imbalance_only}
      - clock: 15:50
      - imbalance: {reference_price: 11.00, paired_shares: 100, imbalance_shares: 0}

  - name: A tie that no step breaks goes to the higher price
    rule: 4754(a)(7)(A), ruling 17
    steps:
      - place:
          - {symbol: PENY, buy: 100, price: 0.5000}
          - {symbol: PENY, port: brvo, sell: 100, price: 0.5001}
          - {symbol: PENY, buy: 100, price: market, cross: close}
          - {symbol: PENY, port: brvo, sell: 100, price: market, cross: close}
      - clock: 15:50
      - imbalance: {symbol: PENY, reference_price: 0.5001, paired_shares: 100}

  - name: The Far price is for on-close orders alone, and the Near price adds the book
    rule: 4754(a)(7)(E)(i)-(ii), ruling 16
    steps:
      - place:
          - {buy: 200, price: market, cross: close}
          - {port: brvo, sell: 100, price: 11.00, cross: close}
          - {port: brvo, sell: 100, price: 11.22, cross: close}
          - {port: chrl, sell: 100, price: 11.02}
      - clock: 15:55
      # 11.22 is 0.20 above our offer of 11.02, which is 1.81%.
      - imbalance: {near_price: 11.02, far_price: 11.22, market_side: null}
      - imbalance: {near_percent_outside: 0, far_percent_outside: 1.81}

  - name: The indicator says when market orders would be left unexecuted
    rule: 4754(a)(7)(E)(iii)
    mirror: true
    steps:
      - place:
          - {buy: 500, price: market, cross: close}
          - {port: brvo, sell: 100, price: 11.00, cross: close}
      - clock: 15:55
      - imbalance: {market_side: buy}

  - name: The Order Imbalance Snapshot is a subset of the indicator
    rule: 4754(a)(8)
    steps:
      - place:
          - {buy: 90000, price: market, cross: close}
          - {port: brvo, sell: 10000, price: market, cross: close}
      - clock: 15:55
      - call:
          get: /v1/imbalance-snapshots
          answer:
            snapshots: [{symbol: AAPL, imbalance_shares: 80000, direction: buy, reference_price: 11}]

  - name: The early indicator from 15:50 has no indicative prices, and the full one from 15:55 has
    rule: 4754(a)(7), 4754(a)(9)-(11)
    steps:
      - place:
          - {buy: 200, price: market, cross: close}
          - {port: brvo, sell: 100, price: 11.02, cross: close}
          - {port: brvo, sell: 100, price: 11.05, cross: close}
          - {port: chrl, sell: 100, price: 11.02}
      - drain: itch
      - clock: 15:49:59
      - silence
      - clock: 15:50
      - expect: &early
          port: itch
          imbalance: any
          timestamp: 15:50
          cross_type: C
          reference_price: 11.02
          paired_shares: 100
          imbalance_shares: 100
          direction: B
          near_price: 0
          far_price: 0
      - clock: 15:54:59
      - drain: itch
      - clock: 15:55
      - expect: {<<: *early, timestamp: 15:55, near_price: 11.02, far_price: 11.05}

  - name: An order-entry port can ask for the indicators too
    rule: 4754(a)(10)
    protocols: all
    venue: {ports: {alfa: {imbalances: true}}}
    steps:
      - place:
          - {port: brvo, sell: 300, price: market, cross: close}
          - {port: brvo, buy: 100, price: market, cross: close}
      - clock: 15:50
      - expect:
          imbalance: any
          symbol: AAPL
          reference_price: 11.00
          paired_shares: 100
          imbalance_shares: 200
          direction: S

  - name: The cross is at 16:00, sets the official close and begins the Post-Market
    rule: 4754(a)(6), 4754(b)
    protocols: all
    steps:
      - place:
          - {id: buy, buy: 100, price: 11.00, cross: close}
          - {id: sell, port: brvo, sell: 100, price: 11.00, cross: close}
      - clock: 15:59:59.999999999
      - silence
      - clock: 16:00
      - expect:
          - {executed: buy, shares: 100, price: 11.00, liquidity: C, rule: 4754(b)}
          - {executed: sell, shares: 100, price: 11.00, liquidity: C}
      - market: {official_close: 11.00}
      - call: {get: /v1/clock, answer: {phase: post_market}}

  - name: The cross is at the price that executes the most shares, the book's included
    rule: 4754(b)(2)(A), ruling 16
    mirror: true
    steps:
      - place:
          - {id: moc, buy: 500, price: market, cross: close}
          - {id: loc, port: brvo, sell: 100, price: 11.00, cross: close}
          - {id: hidden, port: chrl, sell: 400, price: 11.05, type: non_displayed}
      - clock: 16:00
      - expect:
          - {executed: moc, shares: 500, price: 11.05}
          - {executed: loc, shares: 100, price: 11.05}
          - {executed: offer, shares: 100, price: 11.05}
          - {executed: hidden, shares: 300, price: 11.05}

  - name: The cross does not leave a better-priced order unfilled when a tied price would not
    rule: 4754(b)(2), ruling 16
    mirror: true
    steps:
      - place:
          - {id: loc, buy: 300, price: 11.01, cross: close}
          - {id: moc, port: brvo, sell: 100, price: market, cross: close}
      - clock: 16:00
      - expect:
          - {executed: moc, shares: 100, price: 11.01}
          - {executed: loc, shares: 100, price: 11.01}
          - {canceled: loc, shares: 200}

  - name: MOC orders that balance cross at our midpoint
    rule: 4754(b)(2), ruling 17
    steps:
      - place:
          - {id: buy, buy: 100, price: market, cross: close}
          - {id: sell, port: brvo, sell: 100, price: market, cross: close}
      - clock: 16:00
      - expect: [{executed: buy, price: 11.00}, {executed: sell, price: 11.00}]

  - name: The cross may print at a midpoint of half a cent
    rule: 4754(b)(2), ruling 17
    mirror: true
    steps:
      - place:
          - {port: chrl, buy: 100, price: 11.01}
          - {id: buy, buy: 100, price: market, cross: close}
          - {id: sell, port: brvo, sell: 100, price: market, cross: close}
          # These leave an Imbalance at 11.01 and at 11.02, but none in between.
          - {id: low, buy: 100, price: 11.01, cross: close}
          - {id: high, port: brvo, sell: 100, price: 11.02, cross: close}
      - clock: 16:00
      - expect: [{executed: buy, price: 11.015}, {executed: sell, price: 11.015}]
      - expect: [{canceled: low}, {canceled: high}]

  - name: With no quote of ours the cross leans on the last sale, and then the prior close
    rule: 4754(b)(2), ruling 17
    setup: []
    steps:
      - last_sale: 11.20
      - place:
          - {id: buy, buy: 100, price: market, cross: close}
          - {sell: 100, price: market, cross: close}
          - {id: unsold, buy: 100, price: market, cross: close, symbol: PENY}
          - {sell: 100, price: market, cross: close, symbol: PENY}
      - clock: 16:00
      - market: {official_close: 11.20}
      - order: {id: buy, history: [accepted, {event: executed, price: 11.20}]}
      - order: {id: unsold, history: [accepted, {event: executed, price: 0.50}]}
      - drain

  - name: Orders of every lasting time-in-force are Close Eligible Interest
    rules: filings
    rule: 4754(a)(1)
    setup: []
    venue: {ports: {brvo: {protocol: rash}}}
    steps:
      - place:
          - {port: brvo, sell: 100, price: 11.00, tif: sday}
          - {port: brvo, sell: 100, price: 11.00, tif: sgtc}
          - {port: brvo, sell: 100, price: 11.00, tif: mday}
          - {port: brvo, sell: 100, price: 11.00, tif: mgtc}
          - {port: brvo, sell: 100, price: 11.00, tif: shex, seconds: 30000}
          - {port: chrl, sell: 100, price: 11.00, tif: gtmc}
          - {id: moc, buy: 600, price: market, cross: close}
      - clock: 16:00
      - expect: {executed: moc, shares: 600, price: 11.00}
      - drain: [brvo, chrl]

  - name: An early close moves the reference prices, the cut-offs and the cross
    rule: 4754(a)(9), 4754(a)(11), ruling 14
    venue: {date: 2026-11-27}
    steps:
      - place:
          - {id: buy, buy: 100, price: 11.00, cross: close}
          - {id: sell, port: brvo, sell: 100, price: 11.00, cross: close}
      - clock: 12:50
      - imbalance: {time: 12:50, early: true, first_reference_price: 11.00}
      - admin_cancel: {id: buy, status: 409}
      - clock: 12:55
      - imbalance: {time: 12:55, early: false, second_reference_price: 11.00}
      - enter: {id: moc, buy: 100, price: market, cross: close}
      - expect: {rejected: moc, rule: 4702(b)(11)}
      - clock: 12:58
      - enter: {id: loc, buy: 100, price: 11.00, cross: close}
      - expect: {rejected: loc, rule: 4702(b)(12)}
      - clock: 13:00
      - expect: [{executed: buy, price: 11.00, timestamp: 13:00}, {executed: sell}]
