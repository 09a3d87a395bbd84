name: Our MOC is locked in at 15:50, and fills in the Closing Cross
rule: 4702(b)(11)(A)
protocols: [ouch42, ouch50, fix]
steps:
  - place: {id: offer, port: brvo, sell: 500, price: 11.02}
  - place: {id: moc, buy: 300, price: market, cross: close}
  - clock: 15:50:00
  - cancel: moc
  - expect: {cancel_pending: moc}
  - clock: 16:00:00
  - expect: {executed: moc, shares: 300, price: 11.02, liquidity: C}
  - expect: {executed: offer, shares: 300}
