"""Records of a noiseless sensor whose errors the test chooses."""

import numpy as np

from hdrcam_core.job import Job, JobFlag
from hdrcam_core.profile import load_profile
from hdrcam_core.record import Header, Record, Statistics

PROFILE = load_profile("mt9v034")
BLACK_DN, WHITE_DN, CELL_DN = 42, 980, 64
TIMES_S = (1 / 64, 1 / 512, 1 / 4096)
WIDTH, HEIGHT = 200, 150


def record(
    times_s=TIMES_S,
    trims=(1, 1, 1, 1),
    offsets_dn=(0, 0, 0, 0),
    cells=range(2, 15),
    pixels=1000,
    light_of=lambda level_dn, seam: level_dn,
    moving_share=0.0,
    flags=0,
    gain=1.0,
    white_dn=WHITE_DN,
    sequence=0,
    **statistics,
):
    """Each seam has so many pixels in the middle of each of these cells.

    `light_of` gives the level that those pixels would have read, were the sensor linear and the scene still.
    """
    count, long_dn, short_dn = np.zeros((3, 3, 16))
    for seam in range(len(times_s) - 1):
        ratio = times_s[seam + 1] * trims[seam + 1] / (times_s[seam] * trims[seam])
        for cell in cells:
            count[seam, cell] = pixels
            long_dn[seam, cell] = level_dn = (cell + 0.5) * CELL_DN
            signal_dn = light_of(level_dn, seam) - BLACK_DN - offsets_dn[seam]
            short_dn[seam, cell] = BLACK_DN + offsets_dn[seam + 1] + ratio * signal_dn
    sums = np.rint([count, count * long_dn, count * short_dn]).astype(int).reshape(3, -1).tolist()
    fields = dict(zip(("seam_count", "seam_long_sum", "seam_short_sum"), map(tuple, sums), strict=True))
    fields |= {"moving_pixels": round(moving_share * WIDTH * HEIGHT), "still_count": (1000,) * 3}
    padded_s = (*times_s, 0.0, 0.0, 0.0)[:4]
    flags |= JobFlag.EMIT | JobFlag.FLAG_MOTION
    job = Job(flags=int(flags), count=len(times_s), time_s=padded_s, analog_gain=gain, white=white_dn)
    return Record(Header(sequence=sequence, width=WIDTH, height=HEIGHT), job, Statistics(**fields | statistics))
