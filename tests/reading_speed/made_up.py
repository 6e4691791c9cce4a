"""Made-up data with the layout, size and spread of Gowalla and Cabspotting."""

import numpy as np
import pandas as pd


def write_gowalla(path, scale=1.0):
    """Check-ins in 300 cities of unequal size, which grow more frequent over 20 months."""
    rng = np.random.default_rng(0)
    rows, people = int(6_442_892 * scale), int(107_092 * scale)
    cities = rng.uniform((-40, -125), (60, 150), (300, 2))
    size = 1 / np.arange(2, 302)
    home = rng.choice(300, people, p=size / size.sum())
    user = np.sort((rng.random(rows) ** 2 * people).astype(int))
    city = np.where(rng.random(rows) < 0.05, rng.integers(300, size=rows), home[user])
    seconds = 1_233_700_000 + (rng.random(rows) ** 0.3 * 54e6).astype(int)
    seconds = seconds[np.lexsort((-seconds, user))]
    with open(path, "w", newline="") as file:
        for start in range(0, rows, 500_000):
            part = slice(start, start + 500_000)
            spots = cities[city[part]] + rng.normal(0, 0.04, (len(user[part]), 2))
            times = np.datetime_as_string(seconds[part].astype("datetime64[s]")).tolist()
            venues = rng.integers(1_280_969, size=len(spots)).tolist()
            lines = zip(user[part].tolist(), times, *spots.T.tolist(), venues, strict=True)
            file.writelines(f"{u}\t{t}Z\t{a:.10f}\t{o:.10f}\t{v}\n" for u, t, a, o, v in lines)


def write_cabspotting(folder, scale=1.0, cabs=536):
    """Cabs that roam a city for three weeks, with a fix a minute or two, newest first."""
    rng, fixes = np.random.default_rng(0), int(11_219_955 * scale / cabs)
    folder.mkdir()
    for cab in range(cabs):
        drift = pd.DataFrame(rng.normal(0, 0.3, (fixes, 2))).ewm(alpha=0.02, adjust=False).mean()
        spots = drift.to_numpy()[::-1] + np.array([37.77, -122.42])
        spots[-200:] = spots[-201]
        times = 1_211_018_400 + np.cumsum(rng.integers(40, 160, fixes))[::-1]
        lines = zip(*spots.T.tolist(), times.tolist(), strict=True)
        text = "".join(f"{lat:.5f} {lon:.5f} {t % 2} {t}\n" for lat, lon, t in lines)
        (folder / f"new_cab{cab:03}.txt").write_text(text)
