"""A Weibull fit that shares no code with the product, and tables to give to both."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from revmeter.analysis.life.data import Context, Labels, LifeData
from revmeter.analysis.life.repairs.history import History


def log_likelihood(shape, scale, time, failed, entry=0):
    time, failed = np.asarray(time, float), np.asarray(failed, bool)
    hazards = np.log(shape / scale) + (shape - 1) * np.log(time[failed] / scale)
    return hazards.sum() - ((time / scale) ** shape - (np.asarray(entry) / scale) ** shape).sum()


def weibull_fit(time, failed, entry=0):
    best = optimize.minimize(
        lambda logs: -log_likelihood(*np.exp(logs), time, failed, entry),
        [0.5, np.log(np.mean(time))],
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-11},
    )
    return dict(zip(["shape", "scale"], np.exp(best.x), strict=True))


def write(folder, header, rows, name="lives.csv"):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / name


def late_lives(rng, size, youngest=0.0):
    """Weibull lives of shape 2.5 and scale 1, each watched for 0.4 from an age that it reached."""
    life, entry = rng.weibull(2.5, 20 * size), rng.uniform(youngest, 1.1, 20 * size)
    seen = np.flatnonzero(life > entry)[:size]
    life, entry = life[seen], entry[seen]
    return np.minimum(life, entry + 0.4), life < entry + 0.4, entry


def repair_log(rng, vehicles=8, shape=4.0, until=260_000):
    """Rows of vehicle, odometer and failed, and the life that each row ends."""
    rows, lives = [], []
    for vehicle in range(vehicles):
        odometer, now = 0, int(until * rng.uniform(0.8, 1.2))
        while odometer < now:
            lives.append(min(int(70_000 * rng.weibull(shape)) + 1, now - odometer))
            odometer += lives[-1]
            rows.append([f"B{vehicle}", odometer, int(odometer < now)])
    return rows, np.array(lives)


def censored(rng, lives):
    """Of Weibull lives of shape 2.5 and scale 1, about 40 % are still working."""
    age = rng.uniform(0.3, 1.8, len(lives))
    return LifeData.of(np.minimum(lives, age), censored=lives > age)


def defective_lives(rng, size, share=0.2):
    """The defective units have a Weibull life of shape 2 and scale 50."""
    life = np.where(rng.random(size) < share, 50 * rng.weibull(2, size), np.inf)
    age = rng.uniform(20, 400, size)
    return LifeData.of(np.minimum(life, age), censored=life > age)


def labelled(data, vehicles, **columns):
    traits = (Labels(name, tuple("abcdefgh"), codes) for name, codes in columns.items())
    return replace(data, context=Context(vehicles=vehicles, traits=tuple(traits)))


def power_law_gaps(rng, machines, beta):
    """A row for each machine, which expects age^beta repairs."""
    return np.diff(rng.exponential(size=(machines, 250)).cumsum(axis=1) ** (1 / beta), prepend=0)


def history_of(gaps, until):
    """Machines with these gaps between repairs, watched from new to one age."""
    end = gaps.cumsum(axis=1)
    start = np.column_stack([np.zeros(len(end)), end[:, :-1]])
    kept = (start < until) & (end > start)
    return History(
        machine=np.nonzero(kept)[0],
        start=start[kept],
        end=np.minimum(end, until)[kept],
        repaired=(end < until)[kept],
        doubted=np.zeros(kept.sum(), bool),
    )
