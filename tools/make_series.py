"""Invents the year of hourly data in examples/meter.csv and examples/solar.csv.

    python3 tools/make_series.py

The house stands at 50 degrees north, and its clock keeps standard time. Nothing here was measured.
"""

import math
import random
from datetime import datetime, timedelta

from common import ROOT

FIRST_DAY = datetime(2025, 1, 1)
DAYS = 365
LATITUDE = math.radians(50)
# The panels face south at this angle.
TILT = math.radians(35)
# What a kW of panels gives when they face a clear, high sun.
PEAK_WATTS = 900
# How much of a day's weather carries over to the next.
PERSISTENCE = 0.6


def winter(day: int) -> float:
    """From 0 in July to 1 in January."""
    return (1 + math.cos(2 * math.pi * (day - 15) / DAYS)) / 2


def bump(hour: float, centre: float, width: float) -> float:
    return math.exp(-(((hour - centre) / width) ** 2))


def load_watts(day: int, hour: float, generator: random.Random) -> float:
    """A base load, a morning and an evening peak, and now and then an oven or a washing machine."""
    usual = 170 + 120 * winter(day) + 250 * bump(hour, 7.5, 1.2) + (380 + 300 * winter(day)) * bump(hour, 19, 2.4)
    appliance = generator.uniform(500, 1500) if 8 < hour < 21 and generator.random() < 0.08 else 0
    return usual * generator.lognormvariate(0, 0.2) + appliance


def clear_sky_watts(day: int, hour: float) -> float:
    declination = math.radians(-23.44) * math.cos(2 * math.pi * (day + 10) / DAYS)
    hour_angle = math.radians(15 * (hour - 12))

    def sine_of_height(latitude: float) -> float:
        seasonal = math.sin(latitude) * math.sin(declination)
        return seasonal + math.cos(latitude) * math.cos(declination) * math.cos(hour_angle)

    height = sine_of_height(LATITUDE)
    if height <= 0:
        return 0
    # A low sun shines through more air.
    return PEAK_WATTS * max(sine_of_height(LATITUDE - TILT), 0.1 * height) * math.pow(height, 0.3)


def main() -> None:
    generator = random.Random(1)
    meter = ["Interval start,Consumption (kWh)"]
    solar = ["time,PV power (W)"]
    weather = 0.0
    for day in range(DAYS):
        weather = PERSISTENCE * weather + generator.gauss(0, 1.1)
        clearness = 0.08 + 0.92 / (1 + math.exp(-weather - 0.6 + 1.6 * winter(day)))
        for hour in range(24):
            stamp = f"{FIRST_DAY + timedelta(days=day, hours=hour):%Y-%m-%d %H:%M}"
            sun = clear_sky_watts(day, hour + 0.5) * clearness * generator.uniform(0.85, 1.1)
            meter.append(f"{stamp},{load_watts(day, hour + 0.5, generator) / 1000:.2f}")
            solar.append(f"{stamp},{sun:.0f}")

    for name, lines in [("meter.csv", meter), ("solar.csv", solar)]:
        (ROOT / "examples" / name).write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
