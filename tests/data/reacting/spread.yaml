let:
  effort: lognormal(1, 0.2)
storage:
  type: kibam
  capacity: 300 Wh
  health: uniform(80 %, 100 %)
  initial: uniform(70 %, 100 %)
  c: 0.6
  k_prime: uniform(0.5 / h, 2 / h)
horizon: lognormal(4 h, 0.4)
devices:
  motor:
    - repeat: forever
      steps:
        - draw: 40 W * effort
          for: uniform(0.5 h * effort, 1.5 h * effort)
        - idle: 30 min
  fan:
    - draw: 15 W * effort
      for: 2 h
