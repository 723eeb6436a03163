"""Random streams that depend on the seed and their purpose, and on nothing else."""

import hashlib
import json

import numpy as np


def stream(seed: int, *names: str) -> np.random.Generator:
    """The stream for, say, (seed, federate, purpose). It is the same in every process."""
    entropy = hashlib.sha256(json.dumps([seed, *names]).encode()).digest()
    return np.random.default_rng(int.from_bytes(entropy))
