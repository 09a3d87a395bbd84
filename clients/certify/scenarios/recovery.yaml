# Losing a connection and carrying on, with nothing lost and nothing done twice.
rule: SoupBinTCP and FIX 4.2 recovery
scenarios:
  - name: What happened while a client was away comes when it resumes
    protocols: all
    steps: &away_and_back
      - place: {id: bid, buy: 300, price: 11.00}
      - disconnect
      - fill: {id: bid, shares: 100}
      - fill: {id: bid, shares: 50}
      - reconnect
      - expect:
          - {executed: bid, shares: 100}
          - {executed: bid, shares: 50, leaves: 150}
      - cancel: bid
      - expect: {canceled: bid, shares: 150}

  - name: Binary FLITE resumes too
    rule: SoupBinTCP recovery
    venue: {ports: {alfa: {protocol: flite, wire: binary}}}
    steps: *away_and_back

  - name: RASH 1.0 resumes too
    rule: SoupBinTCP recovery
    venue: {ports: {alfa: {protocol: rash, version: 1.0}}}
    steps: *away_and_back

  - name: A connection that is cut between two fills resumes at the second
    protocols: all
    steps:
      - place:
          - {port: brvo, sell: 100, price: 11.00}
          - {port: brvo, sell: 200, price: 11.01}
      - fault: {disconnect_after: 2}
      - place: {id: sweep, buy: 300, price: 11.01}
      - expect: [{executed: sweep, shares: 100}, {disconnected: any}]
      - reconnect
      - expect: {executed: sweep, shares: 200}
      - drain: brvo

  - name: An order that is sent again after a reconnect is not entered twice
    protocols: all
    steps:
      - place: {id: bid, buy: 100, price: 11.00}
      - reconnect
      - enter: {id: bid, buy: 100, price: 11.00}
      - silence
      - book: {bids: [{shares: 100}]}

  - name: Orders outlive a logout
    protocols: all
    steps:
      - place: {id: bid, buy: 100, price: 11.00}
      - disconnect: {logout: true}
      - book: {bids: [{shares: 100}]}
      - reconnect
      - cancel: bid
      - expect: {canceled: bid}

  - name: A client that has lost its state can replay the day
    protocols: all
    steps:
      - place: {id: bid, buy: 300, price: 11.00}
      - fill: {id: bid, shares: 100}
      - expect: {executed: bid}
      - reconnect: {replay: true}
      - {expect: {system: any}, only: [fixed, rash]}
      - expect:
          - {accepted: bid, shares: 300}
          - {executed: bid, shares: 100, leaves: 200}

  - name: Cancel-on-disconnect clears the book, and the client learns of it when it resumes
    rule: IM-6200-1(c)
    protocols: all
    venue: {ports: {alfa: {cancel_on_disconnect: true}}}
    steps:
      - place: {id: bid, buy: 100, price: 11.00}
      - disconnect
      - book: {bids: []}
      - reconnect
      - expect: {canceled: bid, rule: IM-6200-1(c)}

  - name: A gap in FIX sequence numbers is filled by a resend, in order
    rule: FIX 4.2 recovery
    protocols: [flite, fix]
    steps:
      - fault: {sequence_gap: 1}
      - enter:
          - {id: lost, buy: 100, price: 11.00}
          - {id: next, buy: 200, price: 11.00}
      - expect: [{accepted: lost, poss_dup_flag: Y}, {accepted: next}]

  - name: A new day is a new session, and a good-till-canceled order is still there
    rules: filings
    rule: SoupBinTCP recovery, 4703(a)
    protocols: [rash]
    steps:
      - place: {id: bid, buy: 100, price: 11.00, tif: sgtc}
      - clock: {date: 2026-03-03, to: 04:00}
      - expect: [{system: any, reason: E}, {disconnected: any}]
      - reconnect
      - expect: {system: any, reason: S, sequence: 1}
      - cancel: bid
      - expect: {canceled: bid, shares: 100}

  - name: The drop copy resends what it had for a client that was away
    rule: FIX 4.2 recovery
    steps:
      - disconnect: drop
      - place: {id: bid, buy: 100, price: 11.00}
      - reconnect: drop
      - expect: {port: drop, accepted: bid, poss_dup_flag: Y}

  - name: ITCH resumes from the next sequence number
    rule: SoupBinTCP recovery
    steps:
      - place: {id: seen, buy: 100, price: 11.00}
      - expect: {port: itch, add_order: seen}
      - disconnect: itch
      - place: {id: missed, buy: 200, price: 10.99}
      - reconnect: itch
      - expect: {port: itch, add_order: missed, shares: 200}

  - name: A GLIMPSE snapshot has each displayed order at its remaining size
    rule: GLIMPSE 5.0 recovery
    ignore: [system_event, stock_directory, trading_action, reg_sho_restriction]
    steps:
      - place:
          - {id: bid, buy: 300, price: 11.00}
          - {id: offer, sell: 200, price: 11.05}
          - {buy: 100, price: 11.01, type: non_displayed}
      - fill: {id: bid, shares: 120}
      - expect: {executed: bid}
      - snapshot: glimpse
      - expect:
          - {port: glimpse, add_order: bid, shares: 180}
          - {port: glimpse, add_order: offer, shares: 200}
          - {port: glimpse, end_of_snapshot: any}
