storage:
  type: linear
  capacity: 20 Wh
  initial: 80 %
  reserve: 25 %
  when_full: clamp
horizon: 24 h
devices:
  panels:
    - repeat: forever
      steps:
        - feed: uniform(4 W, 7 W)
          for: 60 min
        - idle: 35 min
  bus:
    - mode: nominal
      steps:
        - draw: 2.5 W
          until: charge <= 40 %
        - goto: safe
    - mode: safe
      steps:
        - draw: 2 W
          until: charge >= 60 %
        - goto: nominal
  payload:
    - repeat: forever
      steps:
        - idle: exp(mean = 1.5 h)
        - if: bus is nominal and charge > 45 %
          then:
            - draw: 12 W
              for: uniform(10 min, 20 min)
