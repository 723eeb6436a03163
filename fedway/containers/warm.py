"""Compiles the kernels by running each example, so that no container has to."""

from fedway import examples
from fedway.simulation import load, simulate

if __name__ == "__main__":
    for name in examples.scenarios():
        simulate(load(name))
