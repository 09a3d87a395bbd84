# IM-6200-1(h)-(j).
scenarios:
  - name: An order worth more than the single order limit is rejected
    rule: IM-6200-1(h)
    protocols: all
    steps:
      - risk: {max_order_notional: 1100}
      - enter: {id: over, buy: 100, price: 11.01}
      - expect: {rejected: over, rule: IM-6200-1(h)}
      - place: {buy: 100, price: 11.00}

  - name: The single order limit values an unpriced order at the far side
    rule: IM-6200-1(h), ruling 23
    steps:
      - risk: {max_order_notional: 1100}
      - away: {bid: 11.00, ask: 11.06}
      - enter: {id: over, buy: 100, price: market, cross: close}
      - expect: {rejected: over, rule: IM-6200-1(h)}
      - place: {sell: 100, price: market, cross: close}

  - name: Routing stops beyond 9.5 million shares in five seconds
    rule: IM-6200-1(i), ruling 25
    protocols: managed
    steps:
      - risk: {max_routed_order_shares: 999999}
      - away: {bid: 11.00, ask: 11.06}
      - enter: [&large {buy: 950000, price: 11.06, route: SCAN}, *large, *large, *large, *large]
      - enter: [*large, *large, *large, *large, {<<: *large, id: tenth}]
      - order: {id: tenth, state: filled}
      - drain
      - advance: 4.999
      - place: {id: blocked, buy: 1, price: 11.06, route: SCAN}
      - expect: {canceled: blocked, rule: IM-6200-1(i)}
      - advance: 0.002
      - place: {id: routed, buy: 100, price: 11.06, route: SCAN}
      - expect: {executed: routed, liquidity: X}

  - name: Duplication Control rejects a repeat for five seconds
    rule: IM-6200-1(j), ruling 25
    protocols: all
    steps:
      - risk: {duplication_control: true}
      - place: {buy: 100, price: 11.00}
      - advance: 4.999
      - enter: {id: repeat, buy: 100, price: 11.00}
      - expect: {rejected: repeat, rule: IM-6200-1(j)}
      - advance: 0.002
      - place: {buy: 100, price: 11.00}

  - name: An order that differs in any term is not a duplicate
    rule: IM-6200-1(j), ruling 25
    steps:
      - risk: {duplication_control: true}
      - risk: {mpid: BRVO, duplication_control: true}
      - place:
          - &first {sell: 100, price: 11.00}
          - {<<: *first, port: brvo}
          - {<<: *first, symbol: PENY}
          - {<<: *first, sell: 101}
          - {<<: *first, price: 11.01}
          - {<<: *first, type: non_displayed}
          - {<<: *first, tif: gtmc}
          - {short: 100, price: 11.00}

  - name: Duplication Control is off unless it is asked for
    rule: IM-6200-1(j), ruling 25
    steps:
      - place: [{buy: 100, price: 11.00}, {buy: 100, price: 11.00}]
