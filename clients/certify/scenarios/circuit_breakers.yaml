# Market-wide circuit breakers, operational halts, and a halt with no reason.
rule: 4121
scenarios:
  - name: A circuit breaker publishes its levels and its breach, and halts every symbol
    steps:
      - circuit_breaker: {level: 1, index_close: 5000}
      - expect:  # levels have eight decimals
          - {port: itch, circuit_breaker_levels: any, level_1: 465000000000, level_2: 435000000000, level_3: 400000000000}
          - {port: itch, circuit_breaker_status: any, breached_level: 1}
          - {port: itch, trading_action: any, reason: MWC1}
      - market: {symbol: PENY, state: quoting}
      - drain

  - name: A circuit breaker ends in a cross after 15 minutes, and each level trips once
    protocols: all
    mirror: true
    steps:
      - circuit_breaker: 1
      - place: [{id: bid, buy: 100, price: 11.10}, {id: sale, port: brvo, sell: 100, price: 11.10}]
      - clock: 10:14:59.999999999
      - silence
      - clock: 10:15
      - expect: [{executed: bid, price: 11.10, liquidity: K}, {executed: sale}]
      - circuit_breaker: {level: 1, status: 409}
      - circuit_breaker: 2

  - name: A circuit breaker's collars are 5%, and move out on one side only
    mirror: true
    steps:
      - circuit_breaker: 1
      - market: {collars: {lower: 10.45, upper: 11.55}}
      - place: [{id: bid, buy: 100, price: 11.80}, {id: sale, port: brvo, sell: 100, price: 11.80}]
      - clock: 10:15
      - market: {collars: {lower: 10.45, upper: 12.10}}
      - silence
      - clock: 10:20
      - expect: [{executed: bid, price: 11.80}, {executed: sale}]

  - name: From 15:25 only the third level halts the market, which ends the day
    steps:
      - clock: 15:25
      - circuit_breaker: {level: 2, status: 409}
      - circuit_breaker: 3
      - clock: 17:00
      - market: {state: halted, halt_code: MWC3}

  - name: An operational halt stops trading on this market alone
    rule: ITCH 5.0
    protocols: all
    steps:
      - operational_halt: true
      - expect: {port: itch, operational_halt: any, market_code: Q, halt_action: H}
      - market: {operational_halt: true}
      - enter: {id: refused, buy: 100, price: 11.00}
      - expect: {rejected: refused, reason: {ouch50: 0x07, others: H}}
      - operational_halt: false
      - expect: {port: itch, operational_halt: any, market_code: Q, halt_action: T}
      - place: {buy: 100, price: 11.00}
      - drain: itch

  - name: A halt's reason may be blank
    rule: ITCH 5.0
    steps:
      - halt: {code: ""}
      - expect: {port: itch, trading_action: any, trading_state: H, reason: ""}
