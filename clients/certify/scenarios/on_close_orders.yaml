# Rule 4702(b)(11)-(13): entering and changing MOC, LOC and IO orders.
scenarios:
  - name: On-close orders are accepted from 04:00
    rule: 4702(b)(11)-(13)
    protocols: [ouch42, fix]
    venue: {start: 03:59}
    steps:
      - enter: {id: early, buy: 100, price: market, cross: close}
      - expect: {rejected: early, why: closed}
      - clock: 04:00
      - place:
          - {buy: 100, price: market, cross: close}
          - {buy: 100, price: 11.00, cross: close}
          - {buy: 100, price: 11.00, cross: close, type: imbalance_only}

  - name: On-close orders do not trade with the continuous book
    rule: 4702(b)(11)-(13)
    protocols: [ouch50, rash]
    steps:
      - place:
          - {port: brvo, sell: 100, price: 11.00}
          - {buy: 100, price: market, cross: close}
          - {buy: 100, price: 11.05, cross: close}
          - {buy: 100, price: 11.05, cross: close, type: imbalance_only}
      - clock: 15:59:59
      - book: {bids: [], asks: [{shares: 100}]}

  - name: MOC entry ends at 15:55
    rule: 4702(b)(11)(A)-(B)
    protocols: all
    steps:
      - clock: 15:54:59.999999999
      - place: {buy: 100, price: market, cross: close}
      - clock: 15:55
      - enter: {id: late, buy: 100, price: market, cross: close}
      - expect: {rejected: late, rule: 4702(b)(11)}

  - name: A time-in-force of On Close makes an MOC or LOC order
    rule: 4702(b)(11)(B), 4702(b)(12)(B)
    protocols: managed
    steps:
      - only: rash
        place:
          - {id: moc, buy: 100, price: market, fields: {time_in_force: 99992}}
          - {id: loc, port: brvo, sell: 100, price: 11.02, fields: {time_in_force: 99992}}
      - only: fix
        place:
          - {id: moc, buy: 100, price: market, fields: {time_in_force: 7}}
          - {id: loc, port: brvo, sell: 100, price: 11.02, fields: {time_in_force: 7}}
      - silence
      - clock: 16:00
      - expect: [{executed: moc, price: 11.02}, {executed: loc, price: 11.02}]

  - name: Before 15:50 on-close orders can be canceled freely
    rule: 4702(b)(11)-(13), ruling 13
    protocols: all
    steps:
      - place: &one_of_each
          - {id: moc, buy: 300, price: market, cross: close}
          - {id: loc, buy: 300, price: 11.00, cross: close}
          - {id: io, buy: 300, price: 11.00, cross: close, type: imbalance_only}
      - clock: 15:49:59.999999999
      - cancel: [moc, loc, io]
      - expect: [{canceled: moc}, {canceled: loc}, {canceled: io}]

  - name: Before 15:50 on-close orders can be modified freely
    rule: 4702(b)(11)-(13), ruling 13
    protocols: [ouch42, fix]
    steps:
      - place: *one_of_each
      - clock: 15:49:59
      - replace: {id: moc, new_id: moc2, shares: 400}
      - replace: {id: loc, new_id: loc2, price: 11.05}
      - replace: {id: io, new_id: io2, shares: 500}
      - expect:
          - {replaced: moc2, shares: 400}
          - {replaced: loc2, price: 11.05}
          - {replaced: io2, shares: 500}

  - name: From 15:50 an ordinary cancel leaves an MOC in the cross
    rule: 4702(b)(11)(A), ruling 19
    protocols: all
    steps:
      - place:
          - {id: moc, buy: 100, price: market, cross: close}
          - {id: offer, port: brvo, sell: 100, price: 11.02}
      - clock: 15:50
      - cancel: moc
      - {expect: {cancel_pending: moc}, only: [fixed, fix]}
      - order: {id: moc, state: open, rule: 4702(b)(11)(A)}
      - clock: 16:00
      - expect: [{executed: moc, shares: 100, price: 11.02}, {executed: offer}]

  - name: From 15:50 an ordinary cancel leaves LOC and IO orders in the cross
    rule: 4702(b)(12)(A), 4702(b)(13)(A), ruling 19
    steps:
      - place: *one_of_each
      - clock: 15:50
      - cancel: [loc, io]
      - expect: [{cancel_pending: loc}, {cancel_pending: io}]
      - order: {id: loc, state: open, rule: 4702(b)(12)(A)}
      - order: {id: io, state: open, rule: 4702(b)(13)(A)}

  - name: From 15:50 on-close orders cannot be modified
    rule: 4702(b)(11)-(13)
    protocols: [ouch50, flite, fix]
    steps:
      - place: *one_of_each
      - clock: 15:50
      - replace: {id: moc, new_id: moc2, shares: 400}
      - replace: {id: loc, new_id: loc2, price: 11.05}
      - replace: {id: io, new_id: io2, shares: 500}
      - expect: [{rejected: moc2}, {rejected: loc2}, {rejected: io2}]
      - order: {id: moc, open_shares: 300}
      - order: {id: loc, limit: 11.00}
      - order: {id: io, open_shares: 300}

  - name: Until 15:58 a legitimate error can be canceled
    rule: 4702(b)(11)-(13), ruling 19
    steps:
      - place: *one_of_each
      - clock: 15:57:59.999999999
      - admin_cancel: {id: moc, legitimate_error: true}
      - admin_cancel: {id: loc, legitimate_error: true}
      - admin_cancel: {id: io, legitimate_error: true}
      - expect: [{canceled: moc, why: error_corrected}, {canceled: loc}, {canceled: io}]

  - name: Until 15:58 an error in side, size, symbol or price can be corrected
    rule: 4702(b)(11)-(13), ruling 19
    allow_leftovers: true
    steps:
      - place: *one_of_each
      - clock: 15:57:59
      - correct: {id: moc, side: sell, symbol: PENY}
      - correct: {id: loc, shares: 100}
      - correct: {id: io, price: 10.95}
      - call: {get: /v1/ports/alfa/orders/moc, answer: {side: sell, symbol: PENY, state: open}}
      - order: {id: loc, open_shares: 100}
      - order: {id: io, limit: 10.95}

  - name: From 15:58 not even an error can be canceled or corrected
    rule: 4702(b)(11)-(13)
    steps:
      - place: *one_of_each
      - clock: 15:58
      - admin_cancel: {id: moc, legitimate_error: true, status: 409}
      - admin_cancel: {id: loc, legitimate_error: true, status: 409}
      - admin_cancel: {id: io, legitimate_error: true, status: 409}
      - correct: {id: moc, shares: 100, status: 409}
      - correct: {id: loc, price: 11.01, status: 409}
      - correct: {id: io, shares: 100, status: 409}

  - name: A port can treat its cancels as error corrections, until 15:58
    rule: 4702(b)(11)-(13), ruling 19
    protocols: [ouch42, fix]
    venue: {ports: {alfa: {legitimate_errors: true}}}
    steps:
      - place: *one_of_each
      - clock: 15:57:59
      - cancel: moc
      - expect: {canceled: moc, shares: 300}
      - clock: 15:58
      - cancel: loc
      - expect: {cancel_pending: loc}

  - name: An LOC executes only at its limit or better
    rule: 4702(b)(12)(A)
    mirror: true
    steps:
      - place:
          - {id: better, buy: 100, price: 11.05, cross: close}
          - {id: worse, port: chrl, buy: 100, price: 11.01, cross: close}
          - {id: sale, port: brvo, sell: 200, price: 11.02, cross: close}
      - clock: 16:00
      - expect:
          - {executed: better, price: 11.02}
          - {canceled: worse, shares: 100}
          - {executed: sale, shares: 100, price: 11.02}
          - {canceled: sale, shares: 100}

  - name: Until 15:55 an LOC needs no reference price, and from then on it does
    rule: 4702(b)(12)(A)
    protocols: all
    steps:
      - clock: 15:54:59.999999999
      - place: {buy: 100, price: 11.00, cross: close}
      - clock: 15:55
      - enter: {id: late, buy: 100, price: 11.00, cross: close}
      - expect: {rejected: late, why: no_reference_price}

  - name: A Closing Cross/Extended Hours Order joins the cross, and then rests
    rule: 4702(b)(12)(B)
    protocols: all
    ignore: [repriced]
    steps:
      - place:
          - {id: bid, buy: 300, price: 11.00, cross: close, tif: sday}
          - {id: moc, port: brvo, sell: 100, price: market, cross: close}
      - clock: 16:00
      - expect: [{executed: bid, shares: 100, price: 11.00, liquidity: C}, {executed: moc}]
      - book: {bids: [{price: 11.00, display_price: 11.00, shares: 200}]}

  - name: A Midpoint Peg Post-Only or Market Maker Peg cannot be flagged for the close
    rule: 4702(b)(12)(B)
    protocols: managed
    steps:
      - away: {bid: 11.00, ask: 11.06}
      - enter:
          - {id: a, buy: 100, price: 11.05, type: midpoint_post_only, cross: close}
          - {id: b, buy: 100, price: 11.05, type: midpoint_post_only, cross: close, tif: sday}
          - {id: c, buy: 100, price: 11.05, type: market_maker_peg, cross: close}
          - {id: d, buy: 100, price: 11.05, type: market_maker_peg, cross: close, tif: sday}
      - expect: [{rejected: a}, {rejected: b}, {rejected: c}, {rejected: d}]

  - name: A Post-Only or a peg cannot be a Closing Cross/Extended Hours Order
    rule: 4702(b)(12)(B), ruling 9
    protocols: [ouch42, fix]
    steps:
      - away: {bid: 11.00, ask: 11.06}
      - enter:
          - {id: post_only, buy: 100, price: 11.00, type: post_only, cross: close, tif: sday}
          - {id: pegged, buy: 100, price: 11.05, peg: midpoint, cross: close, tif: sday}
      - expect:
          - {rejected: post_only, rule: 4702(b)(12)(B)}
          - {rejected: pegged, rule: 4702(b)(12)(B)}

  - name: After the cross the flag is ignored on a lasting order, and an IOC is rejected
    rule: 4702(b)(12)(B)
    protocols: all
    steps:
      - clock: 16:00:01
      - enter: {id: ioc, buy: 100, price: 11.00, cross: close}
      - expect: {rejected: ioc, rule: 4702(b)(12)}
      - place: {buy: 100, price: 11.00, cross: close, tif: sday}
      - book: {bids: [{price: 11.00, shares: 100}]}

  - name: An IO order is accepted until the cross, and rejected after it
    rule: 4702(b)(13)(A)-(B)
    protocols: [flite, rash]
    steps:
      - clock: 15:59:59.999999999
      - place: {id: last, buy: 100, price: 11.00, cross: close, type: imbalance_only}
      - clock: 16:00
      - expect: {canceled: last}
      - enter: {id: late, buy: 100, price: 11.00, cross: close, type: imbalance_only}
      - expect: {rejected: late, rule: 4702(b)(13)}

  - name: An IO buy at 11.00 follows our bid to 10.99 and 10.98, but not to 11.01
    rule: 4702(b)(13)(A), ruling 15
    protocols: [ouch42, fix]
    mirror: true
    steps:
      - place: {id: io, buy: 100, price: 11.00, cross: close, type: imbalance_only}
      - order: {id: io, price: 11.00}
      - place:
          - {port: brvo, buy: 100, price: 10.98}
          - {id: best, port: brvo, buy: 100, price: 10.99}
      - order: {id: io, price: 10.99}
      - cancel: best
      - expect: {canceled: best}
      - order: {id: io, price: 10.98}
      - place: {port: brvo, buy: 100, price: 11.01}
      - order: {id: io, price: 11.00}

  - name: An IO order executes against an MOC
    rule: 4702(b)(13)(A)
    protocols: [ouch50, rash]
    mirror: true
    steps:
      - place:
          - {id: io, buy: 300, price: 11.00, cross: close, type: imbalance_only}
          - {id: moc, port: brvo, sell: 200, price: market, cross: close}
      - clock: 16:00
      - expect:
          - {executed: io, shares: 200, price: 11.00, liquidity: L}
          - {canceled: io, shares: 100}
          - {executed: moc, shares: 200}

  - name: An IO order executes against neither another IO nor the continuous book
    rule: 4702(b)(13)(A), ruling 15
    mirror: true
    steps:
      - place:
          - {id: buy, buy: 100, price: 11.05, cross: close, type: imbalance_only}
          - {id: sell, port: brvo, sell: 100, price: 11.00, cross: close, type: imbalance_only}
          - {port: chrl, sell: 100, price: 11.00}
      - clock: 16:00
      - expect: [{canceled: buy, shares: 100}, {canceled: sell, shares: 100}]
