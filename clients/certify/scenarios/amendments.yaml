# What has changed in the order types and protections that the filings have.
rules: 2026
protocols: all
mirror: true
symbol: TEN
venue:
  symbols: {TEN: {prior_close: 10.00}}
scenarios:
  - name: A good-till-canceled order is rejected
    rule: 4703(a)
    protocols: rash
    steps:
      - enter: [{id: system, buy: 100, price: 10.00, tif: sgtc}, {id: market, buy: 100, price: 10.00, tif: mgtc}]
      - expect: [{rejected: system, reason: V}, {rejected: market, reason: V}]

  - name: With an offer of 10.00 a buy at 11.01 is rejected, unless it is an ISO
    rule: 4757(c)
    steps:
      - away: {bid: 9.98, ask: 10.00}
      - enter: {id: far, buy: 100, price: 11.01}
      - expect: {rejected: far, why: limit_order_protection}
      - place: {buy: 100, price: 11.01, iso: true}

  - name: Limit Order Protection applies before the open and after the close
    rule: 4757(c)
    venue: {start: 08:00}
    protocols: ouch42
    steps:
      - away: {bid: 9.98, ask: 10.00}
      - enter: {id: early, buy: 100, price: 11.01}
      - expect: {rejected: early, rule: Equity 4 Rule 4757(c)}
      - clock: 19:59
      - enter: {id: late, buy: 100, price: 11.01}
      - expect: {rejected: late}

  - name: With no offer, Limit Order Protection passes any buy
    rule: 4757(c)
    steps:
      - away: {bid: 9.98}
      - place: {buy: 100, price: 15.00}

  - name: With a bid of 0.50, Limit Order Protection passes any sale
    rule: 4757(c)
    mirror: false
    symbol: PENY
    steps:
      - away: {bid: 0.5000, ask: 0.5100}
      - place: {sell: 100, price: 0.0001}

  - name: Limit Order Protection spares Market and Primary Pegs
    rule: 4757(c)
    protocols: [ouch50, managed]
    steps:
      - away: {bid: 9.98, ask: 10.00}
      - place:
          - {buy: 100, price: 12.00, peg: market, offset: 1.50, type: non_displayed}
          - {buy: 100, price: 12.00, peg: primary, offset: 1.50, type: non_displayed}

  - name: Limit Order Protection spares a modify that keeps its place
    rule: 4757(c)
    protocols: [ouch42, ouch50]
    steps:
      - place: {id: bid, buy: 200, price: 12.00}
      - away: {bid: 9.98, ask: 10.00}
      - modify: {id: bid, shares: 100}
      - expect: {modified: bid, leaves: 100}

  - name: A port may have a Post-Only canceled on entry instead of slid
    rule: 4702(b)(4)
    venue: {ports: {alfa: {post_only_on_entry: cancel}}}
    steps:
      - away: {bid: 9.90, ask: 10.04}
      - place: {id: away, buy: 100, price: 10.04, type: post_only}
      - expect: {canceled: away, reason: F}
      - place: [{port: brvo, sell: 100, price: 10.02}, {id: ours, buy: 100, price: 10.02, type: post_only}]
      - expect: {canceled: ours, reason: G}
      - place: {buy: 100, price: 10.01, type: post_only}

  - name: A peg with nothing to peg to waits off the book, and is canceled after a second
    rule: 4703(d)
    protocols: [ouch50, managed]
    steps:
      - enter: {id: peg, buy: 100, price: 10.05, peg: market}
      - expect: {accepted: peg, price: 10.05}
      - book: {bids: []}
      - advance: 0.999999999
      - silence
      - advance: 0.000000001
      - expect: {canceled: peg, shares: 100}

  - name: A peg that waits out a crossed NBBO returns with a new timestamp
    rule: 4703(d)
    protocols: [ouch50, managed]
    ignore: [repriced]
    steps:
      - away: {bid: 9.98, ask: 10.02}
      - place: {buy: 200, price: 10.05, peg: midpoint}
      - place: {port: brvo, buy: 100, price: 10.00, type: non_displayed}
      - away: {bid: 10.03, ask: 10.02}
      - book: {bids: [{shares: 100}]}
      - advance: 0.5
      - away: {bid: 9.98, ask: 10.02}
      - advance: 1
      - book: {bids: [{price: 10.00, shares: 100}, {price: 10.00, shares: 200}]}

  - name: Pegs on OUCH 5.0 follow the quote, with a Priority Update
    rule: 4703(d)
    protocols: ouch50
    steps:
      - away: {bid: 9.90, ask: 10.10}
      - place:
          - {id: primary, buy: 100, peg: primary, offset: -0.01, type: non_displayed}
          - {id: market, port: brvo, buy: 100, price: 10.50, peg: market, offset: -0.05, type: non_displayed}
          - {id: middle, port: chrl, buy: 100, peg: midpoint}
      - book: {bids: [{price: 10.05}, {price: 10.00}, {price: 9.89}]}
      - away: {bid: 9.92, ask: 10.12}
      - expect:
          - {repriced: primary, price: 9.91}
          - {repriced: market, price: 10.07}
          - {repriced: middle, price: 10.02}

  - name: OUCH 5.0 takes a Market Maker Peg
    rule: 4702(b)(7)
    protocols: ouch50
    steps:
      - away: {bid: 9.99, ask: 10.01}
      - place: {id: peg, buy: 100, price: 10.00, type: market_maker_peg}
      - order: {id: peg, type: market_maker_peg, state: open}

  - name: A fixed midpoint order is priced once
    rule: 4703(d)
    protocols: fixed
    steps:
      - away: {bid: 9.90, ask: 10.10}
      - place: {id: once, buy: 100, price: 10.10, peg: fixed_midpoint}
      - away: {bid: 9.92, ask: 10.12}
      - order: {id: once, price: 10.00}

  - name: Pegged discretion follows the quote
    rule: 4703(g)
    protocols: [ouch50, rash]
    ignore: [repriced]
    steps:
      - away: {bid: 9.90, ask: 10.10}
      - place:
          - {id: bid, buy: 100, price: 9.85, discretion_peg: primary, discretion_offset: 0.05}
          - {id: sale, port: brvo, sell: 100, price: 9.97, type: non_displayed}
      - silence
      - away: {bid: 9.92, ask: 10.10}
      - expect: [{executed: bid, price: 9.97}, {executed: sale}]

  - name: A port may require each contra order to meet a minimum singly
    rule: 4703(e)
    venue: {ports: {alfa: {minimum_singly: true}}}
    steps:
      - place:
          - {id: large, port: brvo, sell: 200, price: 10.00}
          - {port: brvo, sell: 100, price: 10.00}
          - {port: brvo, sell: 100, price: 10.00}
          - {id: bid, buy: 400, price: 10.00, min_qty: 200, type: non_displayed}
      - expect: [{executed: bid, shares: 200}, {canceled: bid, shares: 200}, {executed: large}]

  - name: BBO weight says where a displayed order stands
    rule: OUCH 4.2 (2025), OUCH 5.0
    protocols: [ouch42, ouch50]
    steps:
      - away: {bid: 10.00, ask: 10.10}
      - enter:
          - {id: joins, buy: 100, price: 10.00}
          - {id: near, buy: 100, price: 9.99}
          - {id: behind, buy: 100, price: 9.95}
          - {id: further, buy: 100, price: 9.85}
          - {id: far, buy: 100, price: 9.70}
          - {id: improves, buy: 100, price: 10.01}
      - expect:
          - {accepted: joins, bbo_weight: S}
          - {accepted: near, bbo_weight: 0}
          - {accepted: behind, bbo_weight: 1}
          - {accepted: further, bbo_weight: 2}
          - {accepted: far, bbo_weight: 3}
          - {accepted: improves, bbo_weight: N}

  - name: A fill says whether its order improved or joined the NBBO
    rule: Liquidity flags
    setup: &adders
      - away: {bid: 10.00, ask: 10.10}
      - place:
          - {id: joins, buy: 100, price: 10.00}
          - {id: second, buy: 100, price: 10.00}
          - {id: hidden, buy: 100, price: 10.00, type: non_displayed}
          - {id: improves, buy: 100, price: 10.01}
          - {id: sale, port: brvo, sell: 400, price: 10.00}
    steps:
      - expect:
          - {executed: improves, liquidity: 7}
          - {executed: joins, liquidity: 8}
          - {executed: second, liquidity: A}
          - {executed: hidden, liquidity: J}
          - {executed: sale, liquidity: R}
      - drain: brvo

  - name: Fills before the open have flags of their own
    rule: Liquidity flags
    venue: {start: 08:00}
    setup: *adders
    steps:
      - expect:
          - {executed: improves, liquidity: 5}
          - {executed: joins}
          - {executed: second, liquidity: 2}
          - {executed: hidden, liquidity: 9}
          - {executed: sale, liquidity: 3}
      - drain: brvo

  - name: A retail order that adds has flag e
    rule: Liquidity flags
    steps:
      - {place: {id: retail, buy: 100, price: 10.00, fields: {customer_type: R}}, only: [ouch42, ouch50, rash]}
      - {place: {id: retail, buy: 100, price: 10.00, fields: {20006: R}}, only: [flite, fix]}
      - place: {id: sale, port: brvo, sell: 100, price: 10.00}
      - expect: [{executed: retail, liquidity: e}, {executed: sale}]
