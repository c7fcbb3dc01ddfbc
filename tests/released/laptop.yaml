# A working day away from a socket, in the YAML form that suits scripts.
params:
  calls: 3

storage:
  type: linear
  capacity: 70 Wh
  initial: 95 %

profile:
  - repeat: calls
    steps:
      - draw: 6 W
        for: uniform(60 min, 100 min)
      - draw: 15 W
        for: folded_normal(35 min, 10 min)
      - idle: exp(mean = 20 min)
  - draw: 40 W
    for: exp(mean = 5 min)
