# Today's allocation at the close, and the close of an exchange-traded product.
rules: 2026
rule: 4754(b)(4)
mirror: true
symbol: FUND
venue:
  symbols: {FUND: {prior_close: 11.00, etp: true}}
scenarios:
  - name: At the close, displayed shares come before hidden ones at a better price
    rule: 4754(b)(3)
    protocols: all
    symbol: AAPL
    steps:
      - place:
          - {port: chrl, sell: 100, price: 11.04}
          - {id: hidden, buy: 100, price: 11.02, type: non_displayed}
          - {id: shown, port: chrl, buy: 100, price: 11.00}
          - {id: moc, port: brvo, buy: 100, price: market, cross: close}
          - {port: brvo, sell: 250, price: market, cross: close}
      - clock: 16:00
      - order: {id: moc, executed_shares: 100}
      - expect:
          - {executed: shown, shares: 100, price: 11.00}
          - {executed: hidden, shares: 50, price: 11.00}
      - drain: brvo

  - name: With no cross, a fund closes at the time-weighted midpoint
    steps:
      - away: {bid: 11.00, ask: 11.02}
      - clock: 15:58:46  # two fifths of the way to 15:59:55
      - away: {bid: 11.10, ask: 11.12}
      - clock: 15:59:55
      - away: {bid: 11.30, ask: 11.32}
      - clock: 16:00
      - market: {official_close: 11.07}

  - name: The time-weighted close leaves out a quote wider than 10% of its midpoint
    steps:
      - away: {bid: 11.00, ask: 11.02}
      - clock: 15:59
      - away: {bid: 11.00, ask: 12.50}
      - clock: 16:00
      - market: {official_close: 11.01}

  - name: A fund's cross of under a round lot does not set its close
    allow_leftovers: true
    steps:
      - away: {bid: 11.00, ask: 11.02}
      - place:
          - {id: loc, buy: 99, price: 11.05, cross: close}
          - {port: brvo, sell: 99, price: 11.05, cross: close}
      - clock: 16:00
      - expect: {executed: loc, price: 11.05}
      - market: {official_close: 11.01}

  - name: A fund's cross of a round lot sets its close
    allow_leftovers: true
    steps:
      - away: {bid: 11.00, ask: 11.02}
      - place:
          - {buy: 100, price: 11.05, cross: close}
          - {port: brvo, sell: 100, price: 11.05, cross: close}
      - clock: 16:00
      - market: {official_close: 11.05}
