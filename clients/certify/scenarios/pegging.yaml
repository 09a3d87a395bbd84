# Rule 4703(d): Primary, Market and Midpoint Pegging.
rule: 4703(d)
protocols: managed
mirror: true
ignore: [repriced]
setup:
  - away: {bid: 11.00, ask: 11.06}
scenarios:
  - name: A Primary Peg is priced at the bid of 11.00, and follows it both ways
    steps:
      - place: {id: peg, buy: 100, peg: primary}
      - order: {id: peg, price: 11.00, display_price: 11.00, rule: 4703(d)}
      - away: {bid: 11.02, ask: 11.06}
      - order: {id: peg, price: 11.02}
      - away: {bid: 10.97, ask: 11.06}
      - order: {id: peg, price: 10.97}

  - name: A displayed Primary Peg ignores a best bid that is Nasdaq's alone
    protocols: [rash]
    steps:
      - place:
          - {port: brvo, buy: 100, price: 11.02}
          - {id: shown, buy: 100, peg: primary}
          - {id: hidden, buy: 100, peg: primary, type: non_displayed}
      - order: {id: shown, price: 11.00}
      - order: {id: hidden, price: 11.02}

  - name: A Market Peg is priced at the offer of 11.06
    steps:
      - place: {id: peg, buy: 100, price: 11.20, peg: market, type: non_displayed}
      - order: {id: peg, price: 11.06}

  - name: A Market Peg with no offset takes the inside offer at once
    steps:
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.05}
          - {id: peg, buy: 100, price: 11.20, peg: market}
      - expect: [{executed: peg, price: 11.05}, {executed: offer}]

  - name: A Midpoint Peg is priced at 11.03 and is not displayed
    protocols: all
    steps:
      - place: {buy: 100, price: 11.10, peg: midpoint}
      - book: {bids: [{price: 11.03, display_price: null}]}
      - silence: itch

  - name: A Midpoint Peg executes at half a cent
    protocols: [ouch42, flite, rash]
    steps:
      - away: {bid: 11.00, ask: 11.01}
      - place:
          - {id: peg, buy: 100, price: 11.10, peg: midpoint}
          - {id: sale, port: brvo, sell: 100, price: 11.00}
      - expect: [{executed: peg, price: 11.005}, {executed: sale, price: 11.005}]

  - name: Pegging is available only in Market Hours
    mirror: false
    venue: {start: 03:59}
    steps:
      - clock: 09:29:59
      - enter: {id: early, buy: 100, peg: primary}
      - expect: {rejected: early, rule: 4703(d)}
      - clock: 09:30
      - place: {id: peg, buy: 100, peg: primary}
      - clock: 16:00
      - expect: {canceled: peg}
      - enter: {id: late, buy: 100, peg: midpoint}
      - expect: {rejected: late, rule: 4703(d)}

  - name: A peg stops at its limit, and can still fall back from it
    protocols: [fix]
    steps:
      - place: {id: peg, buy: 100, price: 11.01, peg: primary}
      - away: {bid: 11.04, ask: 11.06}
      - order: {id: peg, price: 11.01}
      - away: {bid: 10.98, ask: 11.06}
      - order: {id: peg, price: 10.98}

  - name: Discretion lets a peg execute beyond its limit
    steps:
      - place:
          - {id: peg, buy: 100, price: 11.00, peg: primary, discretion: 11.03}
          - {id: offer, port: brvo, sell: 100, price: 11.03}
      - expect: [{executed: peg, price: 11.03}, {executed: offer}]

  - name: Offsets of 0.05 and 0.02 price Primary Pegs at 10.95 and 11.02, hidden
    steps:
      - place:
          - {buy: 100, peg: primary, offset: -0.05}
          - {buy: 100, peg: primary, offset: +0.02}
      - book: {bids: [{price: 11.02, display_price: null}, {price: 10.95, display_price: null}]}

  - name: An attributable Primary Peg with an offset is displayed
    protocols: [rash]
    steps:
      - place: {buy: 100, peg: primary, offset: -0.05, attributable: true}
      - book: {bids: [{price: 10.95, display_price: 10.95}]}

  - name: A Market Peg with a passive offset rests that far from the offer
    protocols: [fix]
    steps:
      - place: {buy: 100, peg: market, offset: -0.04}
      - book: {bids: [{price: 11.02, display_price: 11.02}]}

  - name: With no price to peg to, a displayed Primary Peg is rejected
    rules: filings
    steps:
      - away: {ask: 11.06}
      - enter: {id: peg, buy: 100, price: 10.95, peg: primary}
      - expect: {rejected: peg, why: no_quote}

  - name: With no price to peg to, Market Pegs and hidden Primary Pegs take their limit
    rules: filings
    rule: 4703(d), ruling 8
    protocols: [fix]
    steps:
      - away: {bid: null, ask: null}
      - place:
          - {buy: 100, price: 10.95, peg: primary, type: non_displayed}
          - {buy: 100, price: 10.94, peg: market, type: non_displayed}
          - {buy: 50, price: 10.93, peg: market}
      - book: {bids: [{price: 10.95}, {price: 10.94}, {price: 10.93, display_price: 10.93}]}

  - name: A resting peg that loses its price is canceled
    rules: filings
    protocols: [rash]
    steps:
      - place: {id: peg, buy: 100, peg: primary}
      - away: {ask: 11.06}
      - expect: {canceled: peg, why: no_quote}

  - name: In a locked NBBO a Midpoint Peg is priced at the lock, and executes there
    rule: 4703(d), ruling 7
    protocols: [ouch50, fix]
    steps:
      - away: {bid: 11.02, ask: 11.02}
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.02, type: non_displayed}
          - {id: peg, buy: 200, price: 11.10, peg: midpoint}
      - expect: [{executed: peg, shares: 100, price: 11.02}, {executed: offer}]
      - book: {bids: [{price: 11.02, shares: 100}]}

  - name: A crossed or one-sided NBBO cancels and rejects Midpoint Pegs
    rules: filings
    rule: 4703(d), ruling 7
    protocols: [flite, rash]
    steps:
      - place: {id: resting, buy: 100, price: 11.10, peg: midpoint}
      - away: {bid: 11.05, ask: 11.04}
      - expect: {canceled: resting, why: crossed_market}
      - enter: {id: crossed, buy: 100, price: 11.10, peg: midpoint}
      - expect: {rejected: crossed, why: crossed_market}
      - away: {bid: 11.00}
      - enter: {id: one_sided, buy: 100, price: 11.10, peg: midpoint}
      - expect: {rejected: one_sided, why: no_quote}

  - name: Only our round lots move the NBBO that a peg follows
    rule: 4703(d), ruling 5
    protocols: [fix]
    steps:
      - place:
          - {id: peg, buy: 100, peg: midpoint}
          - {port: brvo, buy: 99, price: 11.02}
      - order: {id: peg, price: 11.03}
      - place: {port: brvo, buy: 100, price: 11.02}
      - order: {id: peg, price: 11.04}

  - name: Primary and Market Pegging are rejected on OUCH
    rules: filings
    protocols: [ouch50]
    mirror: false
    steps:
      - enter:
          - {id: primary, buy: 100, price: 11.10, peg: primary}
          - {id: market, buy: 100, price: 11.10, peg: market}
      - expect: [{rejected: primary, rule: 4703(d)}, {rejected: market, rule: 4703(d)}]

  - name: On OUCH and FLITE a Midpoint Peg is priced once, and canceled when the midpoint passes it
    protocols: fixed
    steps:
      - place:
          - {id: peg, buy: 100, price: 11.10, peg: fixed_midpoint}
          - {id: limited, buy: 100, price: 11.01, peg: midpoint}
      - away: {bid: 11.02, ask: 11.08}
      - book: {bids: [{price: 11.03}, {price: 11.01}]}
      - away: {bid: 11.00, ask: 11.04}
      - expect: {canceled: peg, rule: 4703(d)}
      - book: {bids: [{price: 11.01}]}

  - name: On RASH and FIX a Midpoint Peg follows the midpoint, with a new timestamp
    steps:
      - place:
          - {buy: 100, peg: midpoint}
          - {port: brvo, buy: 200, price: 11.04, type: non_displayed}
      - away: {bid: 11.02, ask: 11.06}
      - book: {bids: [{price: 11.04, shares: 200}, {price: 11.04, shares: 100}]}

  - name: A repriced peg executes as a new order would
    steps:
      - place:
          - {id: offer, port: brvo, sell: 100, price: 11.04, type: non_displayed}
          - {id: peg, buy: 100, peg: midpoint}
      - away: {bid: 11.04, ask: 11.06}
      - expect: [{executed: peg, price: 11.04}, {executed: offer}]

  - name: A repriced peg routes as a new order would
    protocols: [rash]
    steps:
      - place: {id: peg, buy: 100, peg: primary, offset: 0.02, route: SCAN}
      - away: {bid: 11.04, ask: 11.06}
      - expect: {executed: peg, price: 11.06, liquidity: X}
