storage:
  type: linear
  capacity: 4 kWh
  when_full: clamp
horizon: 10 d
devices:
  sky:
    - mode: sunny
      steps:
        - let:
            sun: uniform(400 W, 600 W)
        - idle: 8 h
        - feed: sun / 2
          for: 2 h
        - feed: sun
          for: 4 h
        - feed: sun / 2
          for: 2 h
        - idle: 8 h
        - choose:
            - chance: 80 %
              then:
                - goto: sunny
            - else:
                - goto: cloudy
    - mode: cloudy
      steps:
        - let:
            sun: uniform(50 W, 200 W)
        - idle: 8 h
        - feed: sun / 2
          for: 2 h
        - feed: sun
          for: 4 h
        - feed: sun / 2
          for: 2 h
        - idle: 8 h
        - choose:
            - chance: 60 %
              then:
                - goto: cloudy
            - else:
                - goto: sunny
  cabin:
    - draw: 70 W
