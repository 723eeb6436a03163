"""Runs each example while the image is built, so that containers start with compiled kernels."""

from fedway import examples
from fedway.simulation import load, simulate

if __name__ == "__main__":
    for name in examples.scenarios():
        simulate(load(name))
