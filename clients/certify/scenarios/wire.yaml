# What the protocols say of an order's life, on its own port, the drop copy and the feed.
scenarios:
  - name: The size in a cancel includes the shares already executed
    rule: 4756(a)(3), ruling 26
    protocols: all
    steps:
      - place: {id: bid, buy: 500, price: 11.00}
      - fill: {id: bid, shares: 100}
      - cancel: {id: bid, shares: 300}
      - expect:
          - {executed: bid, shares: 100}
          - {canceled: bid, shares: 200, leaves: 200}
      - book: {bids: [{shares: 200}]}

  - name: A smaller size keeps its place, and a larger one goes to the back
    rule: 4756(a)(3)
    protocols: [ouch42, ouch50, flite, fix]
    steps:
      - place:
          - {id: bid, buy: 500, price: 11.00}
          - {port: brvo, buy: 100, price: 11.00}
      - modify: {id: bid, shares: 400}
      - expect: {modified: bid, leaves: 400}
      - book: {bids: [{shares: 400}, {shares: 100}]}
      - replace: {id: bid, new_id: larger, shares: 600}
      - expect: {replaced: larger, previous: bid, shares: 600}
      - book: {bids: [{shares: 100}, {shares: 600}]}

  - name: An IOC that fills nothing is accepted as live and then canceled
    rule: 4703(a)(1), ruling 27
    protocols: [ouch42, ouch50]
    steps:
      - enter: {id: ioc, buy: 100, price: 11.00, tif: ioc}
      - expect:
          - {accepted: ioc, order_state: L}
          - {canceled: ioc, shares: 100, reason: I}

  - name: A port may choose Order Dead for an IOC that fills nothing
    rule: 4703(a)(1), ruling 27
    venue: {ports: {alfa: {order_dead: true}}}
    steps:
      - enter: {id: ioc, buy: 100, price: 11.00, tif: ioc}
      - expect: {accepted: ioc, order_state: D}

  - name: A price off the tick is rejected, never rounded
    rule: 4701(k), ruling 28
    protocols: all
    steps:
      - enter: {id: bid, buy: 100, price: 11.005}
      - expect: {rejected: bid, reason: {ouch50: 0x1D, others: X}, rule: 4701(k)}
      - place: {buy: 100, price: 0.4999, symbol: PENY}

  - name: A FIX price with five decimals is rejected
    rule: 4701(k), ruling 28
    protocols: [flite, fix]
    symbol: PENY
    steps:
      - enter: {id: bid, buy: 100, price: 0.49, fields: {44: 0.49995}}
      - expect: {rejected: bid}
      - book: {bids: []}

  - name: A broken trade is reported to both sides and on the feed
    rule: 11890
    protocols: all
    steps:
      - place:
          - {id: bid, buy: 100, price: 11.00}
          - {id: sale, port: brvo, sell: 100, price: 11.00}
      - drain: [alfa, brvo, itch]
      - break: sale
      - expect: [{broken: bid, reason: E}, {broken: sale}, {port: itch, broken_trade: any}]

  - name: The drop copy reports an order's life, whatever its protocol
    rule: FIX drop copy
    protocols: all
    steps:
      - place: {id: bid, buy: 300, price: 11.00}
      - fill: {id: bid, shares: 100}
      - cancel: bid
      - expect:
          - {port: drop, accepted: bid, mpid: ALFA, shares: 300, price: 11.00}
          - {port: drop, executed: bid, shares: 100, leaves: 200}
          - {port: drop, canceled: bid, shares: 200}
      - drain: alfa

  - name: The feed shows displayed orders, and hidden ones only when they trade
    rule: 4703(k)
    mirror: true
    steps:
      - place:
          - {id: shown, buy: 300, price: 11.00}
          - {buy: 100, price: 11.01, type: non_displayed}
          - {port: brvo, sell: 150, price: 11.00}
      - cancel: {id: shown, shares: 200}
      - cancel: shown
      - expect:
          - {port: itch, add_order: shown, side: B, shares: 300, price: 11.00}
          - {port: itch, trade: any, shares: 100, price: 11.01}
          - {port: itch, order_executed: shown, shares: 50}
          - {port: itch, order_cancel: shown, shares: 100}
          - {port: itch, order_delete: shown}
      - drain: [alfa, brvo]
