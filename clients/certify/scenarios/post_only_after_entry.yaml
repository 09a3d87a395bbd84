# Rule 4702(b)(4)(B): what becomes of an adjusted Post-Only Order when the market moves.
rule: 4702(b)(4)(B)
mirror: true
scenarios:
  - name: On RASH and FIX a Post-Only at 11.02 follows the offer up until it shows its limit
    protocols: managed
    ignore: [repriced]
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place: {id: bid, buy: 100, price: 11.02, type: post_only}
      - order: {id: bid, price: 11.00, display_price: 10.99}
      - away: {bid: 10.90, ask: 11.01}
      - order: {id: bid, price: 11.01, display_price: 11.00, rule: 4702(b)(4)(B)}
      # Another market locks the displayed price, which stands.
      - away: {bid: 10.90, ask: 11.00}
      - order: {id: bid, price: 11.01, display_price: 11.00}
      - away: {bid: 10.90, ask: 11.05}
      - order: {id: bid, price: 11.02, display_price: 11.02}

  - name: Once displayed at its limit a Post-Only is not adjusted again
    protocols: [fix]
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place: {id: bid, buy: 100, price: 11.00, type: post_only}
      - away: {bid: 10.90, ask: 11.01}
      - expect: {repriced: bid, price: 11.00}
      - away: {bid: 10.90, ask: 10.98}
      - away: {bid: 10.90, ask: 11.05}
      - silence
      - book: {bids: [{price: 11.00, display_price: 11.00}]}

  - name: On RASH and FIX a Post-Only follows our own book to its limit
    protocols: managed
    ignore: [repriced]
    steps:
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.00}
          - {id: bid, buy: 100, price: 11.00, type: post_only}
      - order: {id: bid, price: 10.99}
      - cancel: offer
      - expect: {canceled: offer}
      - order: {id: bid, price: 11.00, display_price: 11.00}

  - name: A repriced Post-Only goes behind the orders already at its new price
    protocols: [rash]
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {buy: 100, price: 11.00, type: post_only}
          - {port: brvo, buy: 200, price: 11.00, iso: true}
      - away: {bid: 10.90, ask: 11.05}
      - book:
          bids: [{display_price: 11.00, shares: 200}, {display_price: 11.00, shares: 100}]

  - name: On OUCH and FLITE an adjusted Post-Only remains as it is by default
    protocols: fixed
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {buy: 100, price: 11.00, type: post_only}
          - {buy: 200, price: 11.02, type: post_only}
      - away: {bid: 10.90, ask: 11.05}
      - silence
      - book:
          bids: [{price: 11.00, display_price: 10.99}, {price: 11.00, display_price: 10.99}]

  - name: A port may choose to cancel a Post-Only that crossed, once the offer rises
    protocols: fixed
    venue: &cancels
      ports:
        alfa: {post_only: {locked_quote: cancel, crossed_quote: cancel, book_change: cancel}}
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place: {id: bid, buy: 100, price: 11.02, type: post_only}
      - away: {bid: 10.91, ask: 11.00}
      - silence
      - away: {bid: 10.91, ask: 11.01}
      - expect: {canceled: bid, shares: 100, rule: 4702(b)(4)(B)}

  - name: A port may choose to cancel a Post-Only that locked, once the offer rises
    venue: *cancels
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place: {id: bid, buy: 100, price: 11.00, type: post_only}
      - away: {bid: 10.90, ask: 11.01}
      - expect: {canceled: bid, shares: 100, rule: 4702(b)(4)(B)}

  - name: A port may choose to display a Post-Only that locked, with a new timestamp
    protocols: fixed
    venue: &displays {ports: {alfa: {post_only: {locked_quote: display}}}}
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {id: bid, buy: 100, price: 11.00, type: post_only}
          - {port: brvo, buy: 200, price: 11.00, iso: true}
      - away: {bid: 10.90, ask: 11.01}
      - expect: {repriced: bid, price: 11.00}
      - book:
          bids: [{display_price: 11.00, shares: 200}, {display_price: 11.00, shares: 100}]

  - name: The choice to display is not open to an attributable Post-Only, or one that crossed
    venue: *displays
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place:
          - {id: attributable, buy: 100, price: 11.00, type: post_only, attributable: true}
          - {id: crossed, buy: 100, price: 11.01, type: post_only}
      - away: {bid: 10.90, ask: 11.05}
      - order: {id: attributable, price: 10.99, display_price: 10.99}
      - order: {id: crossed, price: 11.00, display_price: 10.99}

  - name: A port may choose to cancel an attributable Post-Only, once the offer rises
    venue: *cancels
    steps:
      - away: {bid: 10.90, ask: 11.00}
      - place: {id: bid, buy: 100, price: 11.01, type: post_only, attributable: true}
      - away: {bid: 10.90, ask: 11.01}
      - expect: {canceled: bid, rule: 4702(b)(4)(B)}

  - name: A Post-Only at 11.00 stays at 10.99 when the offer that it locked is canceled
    protocols: [ouch50, flite]
    steps:
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.00}
          - {buy: 100, price: 11.00, type: post_only}
      - cancel: offer
      - expect: {canceled: offer}
      - book: {bids: [{price: 10.99, display_price: 10.99}]}

  - name: A port may choose to cancel that Post-Only when the offer is executed
    protocols: [ouch42, flite]
    venue: *cancels
    steps:
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.00}
          - {id: bid, buy: 100, price: 11.00, type: post_only}
      - fill: {id: offer, shares: 100}
      - expect:
          - {executed: offer}
          - {canceled: bid, shares: 100, rule: 4702(b)(4)(B)}
