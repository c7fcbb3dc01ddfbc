# A cycle that starts at a random moment, which every target refuses. It is in YAML.
storage: {type: linear, capacity: 50 Wh}
horizon: 1 h
profile:
  start: random
  steps:
    - {draw: 100 W, for: 1 h}
    - idle: 3 h
