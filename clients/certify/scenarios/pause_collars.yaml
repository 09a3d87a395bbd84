# Collars that Nasdaq sent on 22 August 2023. Each prior close is the band that was hit, so that the
# mirror image has the same step.
rule: 4120(c)(10)
mirror: true
ignore: [imbalance, trading_action]
venue:
  symbols:
    AAA: {prior_close: 13.34}
    BBB: {prior_close: 3.82}
    CCC: {prior_close: 7.88}
    DDD: {prior_close: 27.02}
scenarios:
  - name: A pause at an upper band of 13.34 has collars of 10.92 and 14.01
    symbol: AAA
    steps:
      - bands: {lower: 10.92, upper: 13.34}
      - away: {bid: 13.34, ask: 13.39}
      - advance: 15
      - expect: {port: itch, luld_auction_collar: any, reference_price: 13.34, lower_collar: 10.92, upper_collar: 14.01}

  - name: A pause at an upper band of 3.82 has collars of 3.12 and 4.01
    symbol: BBB
    steps:
      - bands: {lower: 3.12, upper: 3.82}
      - away: {bid: 3.82, ask: 3.87}
      - advance: 15
      - expect: {port: itch, luld_auction_collar: any, reference_price: 3.82, lower_collar: 3.12, upper_collar: 4.01}

  - name: A pause at an upper band of 7.88 has collars of 6.44 and 8.27
    symbol: CCC
    steps:
      - bands: {lower: 6.44, upper: 7.88}
      - away: {bid: 7.88, ask: 7.93}
      - advance: 15
      - expect: {port: itch, luld_auction_collar: any, reference_price: 7.88, lower_collar: 6.44, upper_collar: 8.27}

  - name: A pause at a lower band of 27.02 has a collar of 25.67, and then of 24.32
    symbol: DDD
    steps:
      - bands: {lower: 27.02, upper: 33.02}
      - away: {bid: 26.97, ask: 27.02}
      - advance: 15
      - expect: {port: itch, luld_auction_collar: any, reference_price: 27.02, lower_collar: 25.67, upper_collar: 33.02}
      - place: {sell: 100, price: market, cross: halt}
      - advance: 300
      - expect: {port: itch, luld_auction_collar: any, lower_collar: 24.32, upper_collar: 33.02, extension_count: 1}
