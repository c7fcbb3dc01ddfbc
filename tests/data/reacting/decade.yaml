storage:
  type: linear
  capacity: 2400 mAh
  voltage: 3.6 V
  health: uniform(90 %, 100 %)
  reserve: 10 %
  self_discharge: 1 % / year
horizon: 10 year
devices:
  sleep:
    - draw: 5 uA
  radio:
    - repeat: forever
      steps:
        - idle: 15 min
        - draw: 45 mA
          for: 0.4 s
        - choose:
            - chance: 10 %
              then:
                - repeat: empirical(1, 2, 3)
                  steps:
                    - draw: 45 mA
                      for: 0.4 s
