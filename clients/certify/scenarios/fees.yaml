# Equity 7 Section 118: the $0.0027 credit for members that provide liquidity in the crosses.
# 0.01% of this month's Consolidated Volume is 100 shares.
rule: Equity 7 Section 118(a), ruling 20
venue:
  start: 09:00
  symbols: {IBM: {prior_close: 11.00, tape: A}, SPY: {prior_close: 11.00, tape: B}}
  fees: {consolidated_volume: 1000000}
  ports: {alfa: {protocol: rash}}
allow_leftovers: true
setup:
  - clock: 10:00
scenarios:
  - name: Over 0.01% of Consolidated Volume in the cross earns $0.0027 on all three tapes
    rule: Equity 7 Section 118(a)(1)-(3), ruling 20
    steps:
      - place:
          - {id: tape_a, buy: 1000, price: 11.00, symbol: IBM}
          - {id: tape_b, buy: 1000, price: 11.00, symbol: SPY}
          - {id: tape_c, buy: 1101, price: 11.00}
          - {port: brvo, sell: 101, price: market, cross: close}
      - fill: {id: tape_a, shares: 1000}
      - fill: {id: tape_b, shares: 1000}
      - fill: {id: tape_c, shares: 1000}
      - clock: 16:00
      - call:
          get: /v1/mpids/ALFA/fees
          answer:
            cross_tier: {qualifying_shares: 101, earned: true}
            lines:
              - {tape: A, activity: add_displayed, rate: -0.0027, fee: -2.70}
              - {tape: B, activity: add_displayed, rate: -0.0027, fee: -2.70}
              - {tape: C, activity: add_displayed, rate: -0.0027, fee: -2.70}
              - {tape: C, shares: 101}

  - name: Exactly 0.01% of Consolidated Volume does not earn the cross tier
    steps:
      - place:
          - {buy: 100, price: 11.00}
          - {port: brvo, sell: 100, price: market, cross: close}
      - clock: 16:00
      - call:
          get: /v1/mpids/ALFA/fees
          answer: {cross_tier: {qualifying_shares: 100, earned: false}}

  - name: MOC, ordinary LOC and good-till-canceled shares do not count towards the cross tier
    rules: filings
    steps:
      - place:
          - {buy: 200, price: market, cross: close}
          - {buy: 200, price: 11.00, cross: close}
          - {buy: 200, price: 11.00, tif: sgtc}
          - {id: sale, port: brvo, sell: 600, price: market, cross: close}
      - clock: 16:00
      - expect: {executed: sale, shares: 600}
      - call: {get: /v1/mpids/ALFA/fees, answer: {cross_tier: {qualifying_shares: 0}}}

  - name: An LOC entered from 15:55 counts towards the cross tier
    steps:
      - place:
          - {port: brvo, buy: 100, price: market, cross: close}
          - {port: brvo, sell: 400, price: market, cross: close}
      - clock: 15:55
      - place: {buy: 300, price: 11.00, cross: close}
      - clock: 16:00
      - call:
          get: /v1/mpids/ALFA/fees
          answer: {cross_tier: {qualifying_shares: 300, earned: true}}

  - name: In the Opening Cross resting orders count towards the tier, and MOO and LOO orders do not
    setup: []
    steps:
      - place:
          - {buy: 200, price: market, cross: open}
          - {buy: 200, price: 11.00, cross: open}
          - {buy: 150, price: 11.00}
          - {id: sale, port: brvo, sell: 550, price: market, cross: open}
      - clock: 09:30
      - expect: {executed: sale, shares: 550}
      - call: {get: /v1/mpids/ALFA/fees, answer: {cross_tier: {qualifying_shares: 150}}}
