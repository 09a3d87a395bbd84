# Anti-internalization by matching levels. SIBL shares ALFA's owner, and SPON is its affiliate.
rules: 2026
rule: 4757(a)(4)
protocols: ouch50
mirror: true
venue:
  participants:
    ALFA: {owner: alfa, affiliate: alfa}
    SIBL: {owner: alfa}
    SPON: {affiliate: alfa}
    OLD: {anti_internalization: {scope: mpid, action: cancel_oldest}}
    OWN: {anti_internalization: {scope: owner, action: cancel_oldest}, owner: alfa}
  ports:
    alfa: {mpids: [ALFA, SIBL, SPON, OLD, OWN]}
scenarios:
  - name: A sale with no prevention trades with its own firm's cancel-oldest buy
    steps:
      - place:
          - {id: sale, sell: 100, price: 11.00}
          - {id: bid, buy: 100, price: 11.00, self_match: mpid, self_match_action: cancel_oldest}
      - order: {id: sale, state: filled}
      - drain

  - name: A firm with no prevention trades with another of its owner's that has it
    protocols: all
    steps:
      - place: [{id: sale, sell: 100, price: 11.00}, {id: bid, buy: 100, price: 11.00, mpid: OWN}]
      - order: {id: sale, state: filled}
      - drain

  - name: Orders that name different levels trade, unless one matches any
    steps:
      - place:
          - {id: sale, sell: 200, price: 11.00, self_match: mpid}
          - {id: owner, buy: 100, price: 11.00, self_match: owner}
      - order: {id: owner, state: filled}
      - drain
      - place: {id: every, buy: 100, price: 11.00, self_match: any, self_match_action: cancel_newest}
      - expect: {canceled: every, reason: Q}

  - name: Orders whose group tags differ trade
    steps:
      - place:
          - {id: sale, sell: 200, price: 11.00, self_match: mpid, self_match_group: A1}
          - {id: other, buy: 100, price: 11.00, self_match: mpid, self_match_group: B2}
      - order: {id: other, state: filled}
      - drain
      - enter: {id: same, buy: 100, price: 11.00, self_match: mpid, self_match_group: A1}
      - expect: [{accepted: same, aiq_group_id: A1}, {canceled: sale, reason: Q}, {canceled: same, reason: Q}]

  - name: OUCH 4.2's AIQ Canceled has a 38th byte, the strategy
    protocols: ouch42
    steps:
      - place: [{id: sale, sell: 100, price: 11.00, mpid: OLD}, {buy: 100, price: 11.00, mpid: OLD}]
      - expect: {canceled: sale, type: aiq_canceled, reason: Q, aiq_strategy: O}

  - name: The five strategies of the firm level
    steps:
      - enter: {id: sale, sell: 400, price: 11.00, mpid: ALFA, self_match: mpid, self_match_action: use_remover}
      - expect: {accepted: sale, aiq_strategy: R}
      - place: &mpid {id: both, buy: 100, price: 11.00, self_match: mpid}
      - expect: [{canceled: sale, leaves: 300}, {canceled: both, aiq_strategy: D}]
      - enter: {<<: *mpid, id: plain, self_match_action: decrement_no_details}
      - expect: [{accepted: plain, aiq_strategy: Y}, {canceled: sale, leaves: 200}, {canceled: plain, type: canceled, reason: Q}]
      - place: {<<: *mpid, id: newest, self_match_action: cancel_newest}
      - expect: {canceled: newest, aiq_strategy: W}
      - place: {<<: *mpid, id: remover, self_match_action: use_remover}
      - order: {id: remover, state: filled}
      - drain
      - place: {<<: *mpid, id: oldest, self_match_action: cancel_oldest}
      - expect: {canceled: sale, leaves: 0, aiq_strategy: O}

  - name: The five strategies of the organization level
    steps:
      - enter: {id: sale, sell: 400, price: 11.00, mpid: SIBL, self_match: owner, self_match_action: use_remover}
      - expect: {accepted: sale, aiq_strategy: r}
      - place: &owner {id: both, buy: 100, price: 11.00, self_match: owner}
      - expect: [{canceled: sale, leaves: 300}, {canceled: both, aiq_strategy: d}]
      - enter: {<<: *owner, id: plain, self_match_action: decrement_no_details}
      - expect: [{accepted: plain, aiq_strategy: y}, {canceled: sale, leaves: 200}, {canceled: plain, type: canceled, reason: Q}]
      - place: {<<: *owner, id: newest, self_match_action: cancel_newest}
      - expect: {canceled: newest, aiq_strategy: w}
      - place: {<<: *owner, id: remover, self_match_action: use_remover}
      - order: {id: remover, state: filled}
      - drain
      - place: {<<: *owner, id: oldest, self_match_action: cancel_oldest}
      - expect: {canceled: sale, leaves: 0, aiq_strategy: o}

  - name: The five strategies of the affiliate level
    steps:
      - enter: {id: sale, sell: 400, price: 11.00, mpid: SPON, self_match: affiliate, self_match_action: use_remover}
      - expect: {accepted: sale, aiq_strategy: S}
      - place: &affiliate {id: both, buy: 100, price: 11.00, self_match: affiliate}
      - expect: [{canceled: sale, leaves: 300}, {canceled: both, aiq_strategy: E}]
      - enter: {<<: *affiliate, id: plain, self_match_action: decrement_no_details}
      - expect: [{accepted: plain, aiq_strategy: Z}, {canceled: sale, leaves: 200}, {canceled: plain, type: canceled, reason: Q}]
      - place: {<<: *affiliate, id: newest, self_match_action: cancel_newest}
      - expect: {canceled: newest, aiq_strategy: X}
      - place: {<<: *affiliate, id: remover, self_match_action: use_remover}
      - order: {id: remover, state: filled}
      - drain
      - place: {<<: *affiliate, id: oldest, self_match_action: cancel_oldest}
      - expect: {canceled: sale, leaves: 0, aiq_strategy: P}

  - name: The five strategies of the match-any level
    steps:
      - enter: {id: sale, sell: 400, price: 11.00, mpid: SPON, self_match: any, self_match_action: use_remover}
      - expect: {accepted: sale, aiq_strategy: 5}
      - place: &any {id: both, buy: 100, price: 11.00, self_match: any}
      - expect: [{canceled: sale, leaves: 300}, {canceled: both, aiq_strategy: 1}]
      - enter: {<<: *any, id: plain, self_match_action: decrement_no_details}
      - expect: [{accepted: plain, aiq_strategy: 0}, {canceled: sale, leaves: 200}, {canceled: plain, type: canceled, reason: Q}]
      - place: {<<: *any, id: newest, self_match_action: cancel_newest}
      - expect: {canceled: newest, aiq_strategy: 4}
      - place: {<<: *any, id: remover, self_match_action: use_remover}
      - order: {id: remover, state: filled}
      - drain
      - place: {<<: *any, id: oldest, self_match_action: cancel_oldest}
      - expect: {canceled: sale, leaves: 0, aiq_strategy: 2}
