storage:
  type: linear
  capacity: 100 Wh
  reserve: 10 %
  when_full: error
horizon: 50 h
profile:
  - repeat: forever
    steps:
      - draw: uniform(7 W, 13 W)
        until: charge < 30 %
      - if: not charge < 30 %
        then:
          - draw: 1 kW
            for: 1 h
      - draw: 10 W
        until: charge <= 10 %
      - feed: uniform(20 W, 40 W)
        until: charge >= 100 %
