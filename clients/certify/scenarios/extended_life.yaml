# M-ELO and M-ELO+CB. The NBBO is 10.00 x 10.02, and the holding period 1.25 ms.
rules: 2026
rule: 4702(b)(14)
protocols: all
mirror: true
symbol: TEN
venue:
  symbols: {TEN: {prior_close: 10.01}}
setup:
  - away: {bid: 10.00, ask: 10.02}
scenarios:
  - name: M-ELOs that arrive at 0 ms and 1 ms trade at 10.01 at 2.25 ms
    steps:
      - place: &bid {id: bid, buy: 100, price: 10.02, type: extended_life}
      - advance: 0.001
      - place: &sale {id: sale, port: brvo, sell: 100, price: 10.00, type: extended_life}
      - advance: 0.001249999
      - silence
      - advance: 0.000000001
      - expect: &traded
          - {executed: bid, shares: 100, price: 10.01, liquidity: n}
          - {executed: sale, shares: 100, price: 10.01, liquidity: n}

  - name: An M-ELO may have no limit
    steps:
      - place: [{<<: *bid, price: market}, {<<: *sale, price: market}]
      - advance: 0.00125
      - expect: *traded

  - name: An M-ELO trades only with its like
    steps:
      - place: [*bid, {port: brvo, sell: 100, price: 10.00, peg: midpoint, trade_now: true}]
      - advance: 1
      - silence

  - name: A symbol's holding period can be set
    protocols: ouch50
    steps:
      - settings: {holding_period: 2.5ms}
      - place: [*bid, *sale]
      - advance: 0.002499999
      - silence
      - advance: 0.000000001
      - expect: *traded

  - name: The holding period begins when the midpoint comes within the limit
    steps:
      - away: {bid: 10.02, ask: 10.06}
      - place: [*bid, *sale]
      - advance: 1
      - away: {bid: 10.00, ask: 10.02}
      - advance: 0.001249999
      - silence
      - advance: 0.000000001
      - expect: *traded

  - name: A new price begins the holding period again, and a reduction does not
    protocols: [fixed, fix]
    steps:
      - place: [{<<: *bid, id: first}, {<<: *sale, sell: 200}]
      - advance: 0.001
      - replace: {id: first, new_id: bid, price: 10.03}
      - expect: {replaced: bid}
      - advance: 0.001249999
      - cancel: {id: sale, shares: 100}
      - expect: {canceled: sale, shares: 100}
      - silence
      - advance: 0.000000001
      - expect: *traded

  - name: M-ELOs wait while a hidden order rests at a better price
    steps:
      - place: [{id: better, port: chrl, buy: 100, price: 10.02, type: non_displayed}, *bid, *sale]
      - advance: 1
      - silence
      - cancel: better
      - expect: {canceled: better}
      - expect: *traded

  - name: An IOC M-ELO waits out its period, or is canceled if that cannot begin
    steps:
      - place: {<<: *bid, id: outside, price: 10.00, tif: ioc}
      - expect: {canceled: outside}
      - place: [*sale, {<<: *bid, buy: 300, tif: ioc}]
      - silence
      - advance: 0.00125
      - expect: *traded
      - expect: {canceled: bid, shares: 200, reason: I}

  - name: After a halt the holding period is 12 ms
    protocols: ouch42
    steps:
      - advance: 1
      - halt
      - resume
      - place: [*bid, *sale]
      - advance: 0.011999999
      - silence
      - advance: 0.000000001
      - expect: *traded

  - name: An M-ELO joins no cross, ends at 16:00 and is rejected afterwards
    steps:
      - place: [*bid, {id: moc, port: brvo, sell: 100, price: market, cross: close}]
      - clock: 16:00
      - expect: [{canceled: bid, shares: 100}, {canceled: moc, shares: 100}]
      - enter: {<<: *bid, id: late}
      - expect: {rejected: late}

  - name: An M-ELO+CB trades with an M-ELO
    rule: 4702(b)(15)
    steps:
      - place: [{<<: *bid, type: extended_life_and_book}, *sale]
      - advance: 0.00125
      - expect: *traded

  - name: An M-ELO+CB takes a midpoint peg that has Trade Now and has rested
    rule: 4702(b)(15)
    steps:
      - place:
          - {<<: *bid, type: extended_life_and_book}
          - {port: chrl, sell: 100, price: 10.00, peg: midpoint}
      - advance: 1
      - place: {id: peg, port: brvo, sell: 100, price: 10.00, peg: midpoint, trade_now: true}
      - advance: 0.001249999
      - silence
      - advance: 0.000000001
      - expect: [{executed: bid, price: 10.01, liquidity: n}, {executed: peg, price: 10.01}]
