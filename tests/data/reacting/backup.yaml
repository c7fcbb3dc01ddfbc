storage:
  type: kibam
  capacity: 1 kWh
  when_full: clamp
  charge_efficiency: 90 %
  discharge_efficiency: 90 %
  max_discharge: 900 W
  max_charge: 150 W
  c: 0.6
  k_prime: 2 / h
horizon: 100 h
devices:
  grid:
    - repeat: forever
      steps:
        - feed: 1.2 kW
          for: exp(mean = 30 h)
        - idle: lognormal(1 h, 0.8)
  servers:
    - repeat: forever
      steps:
        - draw: uniform(150 W, 350 W)
          for: exp(mean = 2 h)
  printer:
    - repeat: forever
      steps:
        - idle: exp(mean = 10 h)
        - draw: 600 W
          for: 15 min
