let:
  wind: normal(1, 0.15)
storage:
  type: linear
  capacity: 240 Wh
profile:
  - repeat: 4
    steps:
      - draw: 300 W * wind
        for: 10 min
