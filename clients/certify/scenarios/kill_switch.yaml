# Rules 6130 and 6200.
scenarios:
  - name: Gross executed exposure adds buys and sales across symbols, and ignores open orders
    rule: 6130(a)(1)
    steps:
      - place:
          - {id: bid, buy: 300, price: 10.00}
          - {id: offer, sell: 1000, price: 0.60, symbol: PENY}
      - fill: {id: bid, shares: 100}
      - fill: {id: offer, shares: 500}
      - exposure: {gross_executed: 1300}
      - drain

  - name: Gross notional exposure adds open orders to executed ones
    rule: 6130(a)(2), ruling 23
    steps:
      - place:
          - {id: bid, buy: 300, price: 10.00}
          - {id: offer, sell: 100, price: 12.00}
      - fill: {id: bid, shares: 100}
      - exposure: {gross_notional: 4200}
      - cancel: bid
      - exposure: {gross_notional: 2200}
      - drain

  - name: An unpriced order counts at the far side, then the last sale, then the prior close
    rule: 6130(a)(2), ruling 23
    steps:
      - place: {buy: 100, price: market, cross: close}
      - exposure: {gross_notional: 1100}
      - last_sale: 11.50
      - place: {port: brvo, buy: 100, price: market, cross: close}
      - exposure: {mpid: BRVO, gross_notional: 1150}
      - away: {bid: 11.90, ask: 12.00}
      - place: {port: chrl, buy: 100, price: market, cross: close}
      - exposure: {mpid: CHRL, gross_notional: 1200}

  - name: The levels are daily
    rule: 6130(a)
    steps:
      - risk: {gross_executed: 1500}
      - place: {id: today, buy: 100, price: 10.00}
      - fill: {id: today, shares: 100}
      - clock: {date: 2026-03-03, to: 03:00}
      - exposure: {gross_executed: 0, killed: false}
      - drain

  - name: Without levels the Kill Switch never acts
    rule: 6130(a)
    steps:
      - place: {id: bid, buy: 999999, price: 11.00}
      - fill: {id: bid, shares: 999999}
      - expect: {executed: bid}
      - notifications: []
      - exposure: {killed: false}

  - name: A level belongs to one MPID, and others on the port go on trading
    rule: 6130(b), ruling 22
    protocols: [ouch42, fix]
    venue: {ports: {alfa: {mpids: [ALFA, CHRL]}}}
    steps:
      - risk: {mpid: ALFA, gross_notional: 1000}
      - place:
          - {buy: 500, price: 10.00, mpid: CHRL}
          - {id: breach, buy: 101, price: 10.00, mpid: ALFA}
      - expect: {canceled: breach}
      - place: {buy: 200, price: 10.00, mpid: CHRL}
      - book: {bids: [{shares: 500}, {shares: 200}]}

  - name: A level can be set before the day begins and raised during it
    rule: 6130(b)
    venue: {start: 03:59}
    steps:
      - risk: {gross_notional: 1000}
      - clock: 04:00
      - place: {buy: 100, price: 10.00}
      - risk: {gross_notional: 2000}
      - place: [{buy: 100, price: 10.00}, {id: breach, buy: 1, price: 10.00}]
      - exposure: {killed: true}
      - drain

  - name: Lowering a level under the present exposure trips the switch
    rule: 6130(b), ruling 24
    steps:
      - place: {id: bid, buy: 100, price: 10.00}
      - risk: {gross_notional: 1000}
      - silence
      - risk: {gross_notional: 999.99}
      - expect: {canceled: bid, rule: 6130(e)}

  - name: Notifications come above 50, 75, 85, 90 and 95 percent, but not at them
    rule: 6130(c), ruling 21
    steps:
      - risk: {gross_notional: 10000}
      - place: {buy: 500, price: 10.00}
      - notifications: []
      - place: {buy: 250, price: 10.00}
      - notifications: [{kind: threshold, exposure: gross_notional, percent: 50, rule: 6130(c)}]
      - place: {buy: 200, price: 10.00}
      - notifications: [{percent: 50}, {percent: 75}, {percent: 85}, {percent: 90}]
      - place: {buy: 1, price: 10.00}
      - notifications: [{percent: 50}, {percent: 75}, {percent: 85}, {percent: 90}, {percent: 95}]

  - name: A percentage is notified once, until its level is changed
    rule: 6130(c), ruling 24
    steps:
      - risk: {gross_executed: 10000}
      - place: {id: bid, buy: 2000, price: 10.00}
      - fill: {id: bid, shares: 501}
      - fill: {id: bid, shares: 99}
      - notifications: [{exposure: gross_executed, percent: 50}]
      - risk: {gross_executed: 20000}
      - fill: {id: bid, shares: 401}
      - notifications: [{percent: 50, level: 10000}, {percent: 50, level: 20000}]
      - drain

  - name: The notice of a breach counts the orders canceled and those still open
    rule: 6130(c)
    steps:
      - place:
          - {buy: 100, price: 10.00}
          - {buy: 100, price: 10.01}
          - {buy: 100, price: 10.00, cross: close}
      - clock: 15:50
      - risk: {gross_notional: 3001}
      - place: {buy: 1, price: 10.00}
      - notifications:
          - {percent: 50}
          - {percent: 75}
          - {percent: 85}
          - {percent: 90}
          - {percent: 95}
          - {kind: breach, orders_canceled: 3, orders_open: 1}
      - drain

  - name: A designated clearing member sets the levels, and the participant can view them
    rule: 6130(d)
    steps:
      - call: &by_the_bank
          {put: /v1/mpids/ALFA/risk, token: bank-token, body: {gross_notional: 5000}, status: 403}
      - call: &designate {put: /v1/mpids/ALFA/designation, token: alfa-token}
      - call: {<<: *by_the_bank, status: 200}
      - call: {<<: *by_the_bank, token: alfa-token}
      - call: {get: /v1/mpids/ALFA/risk, token: alfa-token, answer: {gross_notional: 5000}}

  - name: The participant and its designated clearing member are both notified
    rule: 6130(c)-(d)
    steps:
      - call: *designate
      - risk: {gross_notional: 1000}
      - place: {buy: 51, price: 10.00}
      - call: &notified
          {get: /v1/notifications, token: bank-token, answer: {notifications: [{percent: 50}]}}
      - call: {<<: *notified, token: alfa-token}

  - name: The participant can revoke its clearing member's responsibility at any time
    rule: 6130(d)
    steps:
      - call: *designate
      - call: {delete: /v1/mpids/ALFA/designation, token: alfa-token}
      - call: *by_the_bank
      - call: {<<: *by_the_bank, token: alfa-token, status: 200}

  - name: A participant that clears for itself has nobody to designate
    rule: 6130(d)
    steps:
      - call: {put: /v1/mpids/BRVO/designation, status: 409}

  - name: The order that exceeds a level is accepted, then all are canceled and entry stops
    rule: 6130(e), rulings 21 and 22
    protocols: all
    steps:
      - risk: {gross_notional: 1000}
      - place:
          - {id: at_level, buy: 100, price: 10.00}
          - {id: breach, buy: 1, price: 10.00}
      - expect:
          - {canceled: at_level, reason: S, rule: 6130(e)}
          - {canceled: breach, reason: S}
      - enter: {id: refused, buy: 1, price: 10.00}
      - expect: {rejected: refused, rule: 6130(e)}

  - name: The execution that exceeds a level stands, and the rest of the order is canceled
    rule: 6130(e), ruling 22
    protocols: [ouch50, rash]
    steps:
      - risk: {gross_executed: 1000}
      - place:
          - {id: first, port: brvo, sell: 100, price: 11.00}
          - {port: brvo, sell: 100, price: 11.01}
          - {id: sweep, buy: 300, price: 11.01}
      - expect:
          - {executed: first}
          - {executed: sweep, shares: 100}
          - {canceled: sweep, shares: 200, rule: 6130(e)}

  - name: A breach cancels orders of any type or duration on all of the MPID's ports
    rule: 6130(e)
    venue: {ports: {second: {protocol: rash, mpids: [ALFA]}}}
    steps:
      - away: {bid: 11.00, ask: 11.06}
      - place:
          - {id: hidden, buy: 100, price: 10.00, type: non_displayed}
          - {id: moc, buy: 100, price: market, cross: close}
      - {place: {id: lasting, port: second, buy: 100, price: 10.00, tif: sgtc}, only: filings}
      - {place: {id: lasting, port: second, buy: 100, price: 10.00}, only: 2026}
      - place: {id: pegged, port: second, buy: 100, peg: primary}
      - risk: {gross_notional: 1000}
      - expect: [{canceled: hidden}, {canceled: moc}, {canceled: lasting}, {canceled: pegged}]
      - enter: {id: refused, port: second, buy: 1, price: 10.00, cross: close}
      - expect: {rejected: refused, rule: 6130(e)}

  - name: A breach spares an order that the Closing Cross has locked in
    rule: 6130(e), 4754
    steps:
      - place:
          - {id: moc, buy: 100, price: market, cross: close}
          - {id: offer, port: brvo, sell: 100, price: 11.00}
      - clock: 15:50
      - risk: {gross_notional: 1000}
      - exposure: {killed: true, open_orders: 1}
      - clock: 16:00
      - expect: [{executed: moc, shares: 100}, {executed: offer}]

  - name: A breach spares an order that the Opening Cross has locked in
    rule: 6130(e), 4752
    venue: {start: 03:59}
    steps:
      - clock: 09:00
      - place:
          - {id: moo, buy: 100, price: market, cross: open}
          - {id: offer, port: brvo, sell: 100, price: 11.00}
      - clock: 09:28
      - risk: {gross_notional: 1000}
      - exposure: {killed: true, open_orders: 1}
      - clock: 09:30
      - expect: [{executed: moo, shares: 100}, {executed: offer}]

  - name: Trading resumes only on request, and not while a level is still exceeded
    rule: 6130(e), ruling 24
    steps:
      - risk: {gross_executed: 1000}
      - place: {id: bid, buy: 100, price: 11.00}
      - fill: {id: bid, shares: 100}
      - expect: {executed: bid}
      - reactivate: {status: 409}
      - risk: {gross_executed: 5000}
      - enter: {id: refused, buy: 100, price: 11.00}
      - expect: {rejected: refused, rule: 6130(e)}
      - reactivate
      - place: {buy: 100, price: 11.00}

  - name: A designated clearing member can request reactivation
    rule: 6130(e)
    steps:
      - trip
      - call: {post: /v1/mpids/ALFA/reactivate, token: bank-token, status: 403}
      - call: *designate
      - call: {post: /v1/mpids/ALFA/reactivate, token: bank-token}
      - place: {buy: 100, price: 11.00}

  - name: A clearing member can see the risk settings of the participants that it clears
    rule: 6200
    steps:
      - risk: {max_order_notional: 250000, duplication_control: true}
      - call:
          get: /v1/mpids/ALFA/risk
          token: bank-token
          answer: {max_order_notional: 250000, duplication_control: true}
      - call: {get: /v1/mpids/BRVO/risk, token: bank-token, status: 403}
