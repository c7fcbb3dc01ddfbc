storage:
  type: linear
  capacity: 129.5 mWh
profile:
  - repeat: 100
    steps:
      - draw: 3.6 W
        for: 1 s
      - choose:
          - chance: 10 %
            then:
              - repeat: empirical(1, 2, 3)
                steps:
                  - draw: 3.6 W
                    for: 1 s
      - idle: 10 min
