# The checks of Equity 6, Section 5, with each protocol's code. FIX has OUCH 5.0's number in 22204.
# FLITE keeps the letters of its own specification, and has O for a check that this lacks.
rules: 2026
rule: Equity 6 Section 5
protocols: all
venue: {start: 08:00}
setup:
  - clock: 10:00
  - away: {bid: 10.98, ask: 11.02}
scenarios:
  - name: An order in a restricted symbol is rejected
    mirror: true
    steps:
      - risk: {restricted_symbols: [AAPL]}
      - enter: {id: refused, buy: 100, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: a, ouch50: 0x22, flite: c, rash: a}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: a, 22204: 34}, only: fix}
      - risk: {restricted_symbols: []}
      - place: {buy: 100, price: 11.00}

  - name: A short sale in a symbol that is hard to borrow is rejected
    steps:
      - risk: {hard_to_borrow: [AAPL]}
      - enter: {id: refused, short: 100, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: b, ouch50: 0x23, flite: b, rash: b}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: b, 22204: 35}, only: fix}
      - place: {sell: 100, price: 11.00}

  - name: An order above its part of the daily volume, or of the floor, is rejected
    mirror: true
    steps:
      - settings: {average_daily_volume: 10000}
      - risk: {max_adv_percent: 1}
      - place: {buy: 100, price: 11.00}
      - enter: {id: refused, buy: 101, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: d, ouch50: 0x25, flite: O, rash: d}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: d, 22204: 37}, only: fix}
      - risk: {adv_floor: 20000}
      - place: {buy: 200, price: 11.00}

  - name: A limit too far through the NBBO is a fat finger
    mirror: true
    steps:
      - risk: {fat_finger_amount: 0.10}
      - enter: {id: refused, buy: 100, price: 11.13}
      - {expect: {rejected: refused, reason: {ouch42: e, ouch50: 0x26, flite: O, rash: e}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: e, 22204: 38}, only: fix}
      - place: {buy: 100, price: 11.12, type: non_displayed}
      - risk: {fat_finger_amount: null, fat_finger_percent: 0.5}
      - enter: {id: percent, buy: 100, price: 11.12}
      - expect: {rejected: percent}

  - name: A limit beyond the LULD band is rejected for its market impact
    mirror: true
    steps:
      - bands: {lower: 10.50, upper: 11.50}
      - risk: {market_impact_check: true}
      - enter: {id: refused, buy: 100, price: 11.51}
      - {expect: {rejected: refused, reason: {ouch42: r, ouch50: 0x21, flite: O, rash: r}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: r, 22204: 33}, only: fix}
      - place: {buy: 100, price: 11.50}

  - name: Orders above the rate for a symbol are rejected
    steps:
      - risk: {max_symbol_rate: 2}
      - place: [{buy: 100, price: 11.00}, {buy: 100, price: 11.00}]
      - enter: {id: refused, buy: 100, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: w, ouch50: 0x28, flite: O, rash: v}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: v, 22204: 40}, only: fix}
      - place: {buy: 100, price: 0.40, symbol: PENY}
      - advance: 1.001
      - place: {buy: 100, price: 11.00}

  - name: Orders above the rate for a port are rejected
    steps:
      - risk: {max_port_rate: 2}
      - place: [{buy: 100, price: 11.00}, {buy: 100, price: 0.40, symbol: PENY}]
      - enter: {id: refused, buy: 100, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: x, ouch50: 0x29, flite: O, rash: u}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: u, 22204: 41}, only: fix}
      - advance: 1.001
      - place: {buy: 100, price: 11.00}

  - name: Short sales can be forbidden
    steps:
      - risk: {short_sales_allowed: false}
      - enter: {id: refused, short: 100, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: c, ouch50: 0x2B, flite: i, rash: o}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: o, 22204: 43}, only: fix}

  - name: Exempt short sales can be forbidden
    steps:
      - risk: {short_exempt_allowed: false}
      - enter: {id: refused, short_exempt: 100, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: c, ouch50: 0x2F, flite: i, rash: o}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: o, 22204: 47}, only: fix}
      - place: {short: 100, price: 11.00}

  - name: Orders in the Pre-Market can be forbidden
    setup: []
    steps:
      - risk: {pre_market_allowed: false}
      - enter: {id: refused, buy: 100, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: c, ouch50: 0x2D, flite: g, rash: o}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: o, 22204: 45}, only: fix}
      - clock: 09:30
      - place: {buy: 100, price: 11.00}

  - name: Orders in the Post-Market can be forbidden
    steps:
      - risk: {post_market_allowed: false}
      - clock: 16:30
      - enter: {id: refused, buy: 100, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: c, ouch50: 0x2E, flite: h, rash: o}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: o, 22204: 46}, only: fix}

  - name: Market orders can be forbidden, except for a cross
    mirror: true
    protocols: managed
    steps:
      - risk: {market_orders_allowed: false}
      - enter: {id: refused, buy: 100, price: market, tif: ioc}
      - {expect: {rejected: refused, reason: {ouch42: c, ouch50: 0x2C, flite: O, rash: o}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: o, 22204: 44}, only: fix}
      - place: {buy: 100, price: market, cross: close}

  - name: Market buys of an IPO can be forbidden
    protocols: fixed
    steps:
      - risk: {ipo_market_buys_allowed: false}
      - halt: {ipo_price: 11.00}
      - quote_only
      - enter: {id: refused, buy: 100, price: market, cross: halt}
      - expect: {rejected: refused, reason: {ouch42: c, ouch50: 0x33, flite: O}}
      - place: {sell: 100, price: market, cross: halt}

  - name: A forbidden ISO has today's code
    steps:
      - risk: {iso_allowed: false}
      - enter: {id: refused, buy: 100, price: 11.00, iso: true, tif: ioc}
      - {expect: {rejected: refused, reason: {ouch42: c, ouch50: 0x24, flite: d, rash: o}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: o, 22204: 36}, only: fix}

  - name: A duplicate has today's code
    steps:
      - risk: {duplication_control: true}
      - place: {buy: 100, price: 11.00}
      - enter: {id: refused, buy: 100, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: y, ouch50: 0x2A, flite: O, rash: w}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: w, 22204: 42}, only: fix}

  - name: An order over the size limit has today's code
    steps:
      - risk: {max_order_shares: 99}
      - enter: {id: refused, buy: 100, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: m, ouch50: 0x31, flite: m, rash: p}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: p, 22204: 49}, only: fix}

  - name: An order over the value limit has today's code
    steps:
      - risk: {max_order_notional: 1000}
      - enter: {id: refused, buy: 100, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: n, ouch50: 0x30, flite: n, rash: n}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: n, 22204: 48}, only: fix}

  - name: An order after the Kill Switch has today's code
    steps:
      - trip
      - enter: {id: refused, buy: 100, price: 11.00}
      - {expect: {rejected: refused, reason: {ouch42: v, ouch50: 0x20, flite: a, rash: y}}, only: [fixed, rash]}
      - {expect: {rejected: refused, reason: y, 22204: 32}, only: fix}
