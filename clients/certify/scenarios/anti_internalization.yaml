# Rule 4757(a)(4). One port trades for several MPIDs, each with its own election.
rule: 4757(a)(4)
venue:
  participants:
    DECR: {anti_internalization: {scope: mpid, action: decrement}, owner: group}
    OLD: {anti_internalization: {scope: mpid, action: cancel_oldest}}
    NEW: {anti_internalization: {scope: mpid, action: cancel_newest}}
    OWND: {anti_internalization: {scope: owner, action: decrement}, owner: group}
    OWNO: {anti_internalization: {scope: owner, action: cancel_oldest}, owner: group}
    OWNN: {anti_internalization: {scope: owner, action: cancel_newest}, owner: group}
    NONE: {owner: group}
  ports:
    alfa: {mpids: [DECR, OLD, NEW, OWND, OWNO, OWNN, NONE]}
    brvo: {mpids: [DECR, OLD, NEW, OWND, OWNO, OWNN, NONE]}
scenarios:
  - name: Without an election a firm trades with itself
    steps:
      - place:
          - {id: bid, buy: 100, price: 11.00, mpid: NONE}
          - {id: sale, port: brvo, sell: 100, price: 11.00, mpid: NONE}
      - expect: [{executed: bid}, {executed: sale}]

  - name: Decrement cancels both of two equal orders
    rule: 4757(a)(4)(i)
    protocols: all
    steps:
      - place:
          - {id: bid, buy: 100, price: 11.00, mpid: DECR}
          - {id: sale, port: brvo, sell: 100, price: 11.00, mpid: DECR}
      - expect:
          - {canceled: bid, shares: 100, reason: Q, rule: 4757(a)(4)}
          - {canceled: sale, shares: 100, reason: Q}
      - book: {bids: [], asks: []}

  - name: Decrement leaves the larger resting order its remainder
    rule: 4757(a)(4)(i)
    protocols: all
    steps:
      - place:
          - {id: bid, buy: 300, price: 11.00, mpid: DECR}
          - {id: sale, port: brvo, sell: 100, price: 11.00, mpid: DECR}
      - expect:
          - {canceled: bid, shares: 100, leaves: 200}
          - {canceled: sale, shares: 100, leaves: 0}
      - book: {bids: [{shares: 200}], asks: []}

  - name: Decrement lets the larger incoming order go on to other firms
    rule: 4757(a)(4)(i)
    mirror: true
    steps:
      - place:
          - {id: own, buy: 100, price: 11.00, mpid: DECR}
          - {id: other, port: chrl, buy: 100, price: 11.00}
          - {id: sale, port: brvo, sell: 300, price: 11.00, mpid: DECR}
      - expect:
          - {canceled: own, shares: 100}
          - {canceled: sale, shares: 100}
          - {executed: sale, shares: 100, leaves: 100}
          - {executed: other, shares: 100}

  - name: Cancel oldest removes the whole resting order, though it is the larger
    rule: 4757(a)(4)(ii)
    protocols: all
    steps:
      - place:
          - {id: bid, buy: 300, price: 11.00, mpid: OLD}
          - {port: brvo, sell: 100, price: 11.00, mpid: OLD}
      - expect: {canceled: bid, shares: 300, reason: Q}
      - book: {bids: [], asks: [{shares: 100}]}

  - name: Cancel newest removes the whole incoming order, though it is the larger
    rule: 4757(a)(4)(iii)
    protocols: all
    steps:
      - place:
          - {buy: 100, price: 11.00, mpid: NEW}
          - {id: sale, port: brvo, sell: 300, price: 11.00, mpid: NEW}
      - expect: {canceled: sale, shares: 300, reason: Q}
      - book: {bids: [{shares: 100}], asks: []}

  - name: An election for one MPID does not reach its sister MPID
    steps:
      - place:
          - {id: bid, buy: 100, price: 11.00, mpid: NONE}
          - {id: sale, port: brvo, sell: 100, price: 11.00, mpid: DECR}
      - expect: [{executed: bid}, {executed: sale}]

  - name: Each option applies across MPIDs under Common Ownership
    rules: filings
    protocols: [ouch42, fix]
    steps:
      - place:
          - {id: bid, buy: 300, price: 11.00, mpid: NONE}
          - {id: decrement, port: brvo, sell: 100, price: 11.00, mpid: OWND}
      - expect: [{canceled: bid, shares: 100}, {canceled: decrement, shares: 100}]
      - place: {id: newest, port: brvo, sell: 500, price: 11.00, mpid: OWNN}
      - expect: {canceled: newest, shares: 500}
      - place: {port: brvo, sell: 50, price: 11.00, mpid: OWNO}
      - expect: {canceled: bid, shares: 200}
      - book: {bids: [], asks: [{shares: 50}]}

  - name: The incoming order's election decides, not the resting order's
    rule: 4757(a)(4), ruling 2
    steps:
      - place:
          - {id: bid, buy: 100, price: 11.00, mpid: OWNN}
          - {id: sale, port: brvo, sell: 100, price: 11.00, mpid: NONE}
      - expect: [{executed: bid}, {executed: sale}]

  - name: Fills made before the firm's own order is reached stand
    rule: 4757(a)(4), ruling 2
    mirror: true
    steps:
      - place:
          - {id: other, port: chrl, buy: 100, price: 11.01}
          - {buy: 100, price: 11.00, mpid: NEW}
          - {id: sale, port: brvo, sell: 300, price: 11.00, mpid: NEW}
      - expect:
          - {executed: other}
          - {executed: sale, shares: 100, price: 11.01}
          - {canceled: sale, shares: 200}

  - name: A cross ignores anti-internalization
    rule: 4757(a)(4), ruling 2
    steps:
      - place:
          - {id: buy, buy: 100, price: 11.00, cross: close, mpid: DECR}
          - {id: sell, port: brvo, sell: 100, price: 11.00, cross: close, mpid: DECR}
      - clock: 16:00
      - expect: [{executed: buy, shares: 100}, {executed: sell, shares: 100}]

  - name: Orders from OUCH ports with one group ID do not meet
    protocols: [ouch42, ouch50]
    venue:
      ports:
        desk1: {mpids: [ALFA], anti_internalization: {group: A1, action: decrement}}
        desk2: {mpids: [ALFA], anti_internalization: {group: A1, action: cancel_newest}}
        desk3: {mpids: [ALFA], anti_internalization: {group: A1, action: cancel_oldest}}
    steps:
      - place:
          - {id: bid, port: desk1, buy: 300, price: 11.00}
          - {id: newest, port: desk2, sell: 500, price: 11.00}
      - expect: {canceled: newest, shares: 500, reason: Q}
      - place: {id: offer, port: desk3, sell: 200, price: 11.00}
      - expect: {canceled: bid, shares: 300}
      - place: {id: decrement, port: desk1, buy: 50, price: 11.00}
      - expect: [{canceled: offer, shares: 50}, {canceled: decrement, shares: 50}]

  - name: Another group ID, or the same one at an unrelated firm, prevents nothing
    rule: 4757(a)(4), ruling 3
    venue:
      ports:
        desk1: {mpids: [ALFA], anti_internalization: {group: A1, action: decrement}}
        other_group: {mpids: [ALFA], anti_internalization: {group: B2}}
        other_firm: {mpids: [BRVO], anti_internalization: {group: A1}}
    steps:
      - place:
          - {id: bid, port: desk1, buy: 200, price: 11.00}
          - {id: first, port: other_group, sell: 100, price: 11.00}
          - {id: second, port: other_firm, sell: 100, price: 11.00}
      - expect: [{executed: first}, {executed: second}, {executed: bid}, {executed: bid}]
