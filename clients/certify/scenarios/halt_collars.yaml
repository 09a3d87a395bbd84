# The collars of a news halt, and the crosses that end a halt or a pause at the close.
rules: 2026
rule: 4120(b)(4)(A)(i)a
mirror: true
ignore: [imbalance, add_order]
venue:
  symbols: {HUND: {prior_close: 100.00}, FIVE: {prior_close: 5.00}}
scenarios:
  - name: A reference of 100.00 gives collars of 90-110, then 80-120, 60-140 and 40-160
    symbol: HUND
    steps:
      - halt
      - quote_only: {seconds: 300}
      - expect:
          - {port: itch, trading_action: any, trading_state: H}
          - {port: itch, trading_action: any, trading_state: Q}
          - {port: itch, luld_auction_collar: any, reference_price: 100, lower_collar: 90, upper_collar: 110}
      - place: [{buy: 100, price: 170.00}, {port: brvo, sell: 100, price: 170.00}]
      - advance: 300
      - expect: {port: itch, luld_auction_collar: any, lower_collar: 80, upper_collar: 120, extension_count: 1}
      - advance: 300
      - expect: {port: itch, luld_auction_collar: any, lower_collar: 60, upper_collar: 140, extension_count: 2}
      - advance: 300
      - expect: {port: itch, luld_auction_collar: any, lower_collar: 40, upper_collar: 160, extension_count: 3}

  - name: A reference of 5.00 gives collars of 4-6, then 3-7 and 2-8
    symbol: FIVE
    protocols: all
    steps:
      - halt
      - quote_only: {seconds: 300}
      - place: [{buy: 100, price: 8.50}, {port: brvo, sell: 100, price: 8.50}]
      - market: {collars: {lower: 4.00, upper: 6.00}}
      - advance: 300
      - market: {collars: {lower: 3.00, upper: 7.00}}
      - advance: 300
      - market: {collars: {lower: 2.00, upper: 8.00}}

  - name: Market orders that would be left extend a halt, and take away the reference price
    protocols: fixed
    steps:
      - halt
      - quote_only: {seconds: 300}
      - place:
          - {id: market, buy: 300, price: market, cross: halt}
          - {port: brvo, sell: 100, price: 11.00}
      - advance: 301
      - imbalance: {reference_price: null, imbalance_shares: 200, direction: buy}
      - place: {port: brvo, sell: 200, price: 11.00}
      - advance: 298
      - silence
      - advance: 1
      - expect: {executed: market, shares: 300, liquidity: K}
      - drain: brvo

  - name: The Hybrid Closing Cross prints at the edge of its range, on the side of the imbalance
    rule: 4754(b)(7)
    protocols: all
    setup: &halted
      - clock: 15:45
      - halt
      - clock: 15:52
      - quote_only: {seconds: 300}
    steps:  # The collars are 9.90 and 12.10, and the range is 1.10 wider each way.
      - place:
          - {id: bid, buy: 200, price: 14.00, cross: close}
          - {id: within, port: brvo, sell: 100, price: 13.00}
          - {port: brvo, sell: 100, price: 13.50, cross: close}
      - clock: 15:59:59
      - imbalance: {near_price: 13.20}
      - silence
      - clock: 16:00
      - expect: [{executed: bid, shares: 100, price: 13.20}, {executed: within}]
      - market: {state: trading, official_close: 13.20}
      - drain

  - name: A balanced Hybrid Closing Cross prints at the reference
    rule: 4754(b)(7)
    setup: *halted
    steps:
      - place: [{id: bid, buy: 100, price: 11.70}, {id: sale, port: brvo, sell: 100, price: 10.50}]
      - clock: 16:00
      - expect: [{executed: bid, price: 11.00}, {executed: sale}]

  - name: A halt that began by 15:50 admits no late LOC
    rule: 4754(b)(7)
    protocols: all
    setup: *halted
    steps:
      - clock: 15:56
      - enter: {id: loc, buy: 100, price: 11.00, cross: close}
      - expect: {rejected: loc}

  - name: With no Hybrid Closing Cross, our last sale is the official close
    rule: 4754(b)(7)
    steps:
      - place: [{buy: 100, price: 11.20}, {port: brvo, sell: 100, price: 11.20}]
      - drain
      - clock: 15:52
      - halt
      - quote_only: {seconds: 300}
      - clock: 16:00
      - market: {official_close: 11.20}

  - name: The LULD Closing Cross widens only the side that caused the pause
    rule: 4754(b)(6)
    protocols: all
    steps:
      - clock: 15:52
      - bands: {lower: 9.00, upper: 11.00}
      - away: {bid: 11.00, ask: 11.05}
      - drain: itch
      - advance: 15
      - expect:
          - {port: itch, trading_action: any, trading_state: P}
          - {port: itch, luld_auction_collar: any, lower_collar: 9.00, upper_collar: 12.10}
      - place:
          - {id: moc, buy: 200, price: market, cross: close}
          - {port: brvo, sell: 100, price: 12.10, cross: close}
          - {port: brvo, sell: 100, price: 12.11, cross: close}
      - clock: 16:00
      - expect: {executed: moc, shares: 100, price: 12.10}
      - drain
