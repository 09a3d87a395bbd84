# Round lots by price, and odd lots that add up to a quote.
rules: 2026
rule: Regulation NMS 600(b)(93)
symbol: LOTS
venue:
  symbols:
    LOTS: {prior_close: 600.10}
    AA: {prior_close: 250.00}
    BB: {prior_close: 250.01}
    CC: {prior_close: 1000.00}
    DD: {prior_close: 1000.01}
    EE: {prior_close: 10000.00}
    FF: {prior_close: 10000.01}
scenarios:
  - name: The round lot falls to 40, 10 and 1 as the price rises
    steps:
      - market: {symbol: AA, round_lot: 100}
      - market: {symbol: BB, round_lot: 40}
      - market: {symbol: CC, round_lot: 40}
      - market: {symbol: DD, round_lot: 10}
      - market: {symbol: EE, round_lot: 10}
      - market: {symbol: FF, round_lot: 1}

  - name: A bid of 40 at 600.10 is the best bid, and moves the midpoint to 600.15
    protocols: all
    mirror: true
    steps:
      - away: {bid: 600.00, ask: 600.20}
      - place: {buy: 40, price: 600.10}
      - market: {nbbo: {bid: 600.10, ask: 600.20}}
      - place: {id: peg, buy: 40, price: 600.20, peg: midpoint}
      - order: {id: peg, price: 600.15}

  - name: Bids of 25 at 600.12 and 25 at 600.10 are quoted at 600.10
    rule: 4756(c)(2)
    protocols: all
    mirror: true
    steps:
      - place: {buy: 25, price: 600.12}
      - market: {quote: {bid: null}}
      - place: {buy: 25, price: 600.10}
      - market: {quote: {bid: 600.10}}

  - name: A minimum of 80 is two round lots of 40
    protocols: all
    mirror: true
    steps:
      - place: {buy: 200, price: 600.00, type: non_displayed, min_qty: 80}
