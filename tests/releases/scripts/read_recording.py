"""Saves all that the imported version reads from a recording: RECORDING OUT.npz. Prints the metadata."""

import json
import sys

import numpy as np

import hdrcam

arrays, described = {}, {}
with hdrcam.Recording(sys.argv[1]) as recording:
    for camera in recording.cameras:
        frames = list(recording.frames(camera))
        described[camera] = [
            {"frame": frame.metadata(), "message": recording.metadata(index, camera)}
            for index, frame in enumerate(frames)
        ]
        for name in ("pixels", "saturated", "moving", "captures"):
            if getattr(frames[0], name) is not None:
                arrays[f"{camera} {name}"] = [getattr(frame, name) for frame in frames]
np.savez(sys.argv[2], **arrays)
print(json.dumps(described))
