storage:
  type: linear
  capacity: 6 kWh
  initial: 90 %
  reserve: 10 %
  when_full: clamp
  charge_efficiency: 95 %
  discharge_efficiency: 95 %
horizon: 72 h
devices:
  solar:
    - repeat: forever
      steps:
        - idle: 8 h
        - feed: uniform(60 W, 900 W)
          for: 3 h
        - feed: uniform(150 W, 2100 W)
          for: 4 h
        - feed: uniform(60 W, 900 W)
          for: 3 h
        - idle: 6 h
  household:
    - repeat: forever
      steps:
        - draw: 90 W
          for: 7 h
        - draw: lognormal(450 W, 0.3)
          for: 1 h
        - draw: 150 W
          for: 9 h
        - draw: lognormal(600 W, 0.35)
          for: 5 h
        - draw: 90 W
          for: 2 h
  fridge:
    - repeat: forever
      steps:
        - draw: 110 W
          for: uniform(20 min, 40 min)
        - idle: uniform(40 min, 80 min)
  washer:
    - idle: uniform(10 h, 60 h)
    - draw: 2 kW
      for: 20 min
    - draw: 250 W
      for: 80 min
  generator:
    - repeat: forever
      steps:
        - idle: {until: charge <= 20 %}
        - choose:
            - chance: 90 %
              then:
                - feed: 1.5 kW
                  until: charge >= 60 %
            - else:
                - stop
