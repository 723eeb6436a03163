"""Functions for workers, which must be able to import them."""

import os
import tempfile
import time

import psutil

from federation.errors import InputError


def process_id(_):
    return os.getpid()


def die_once_at_three(item, mark):
    if item == 3 and not mark.exists():
        mark.touch()
        psutil.Process().kill()
    return item


def refuse(_):
    raise InputError("the place", "the cause", "The remedy.")


def environment_variable(name):
    return os.environ.get(name)


def sleep_in_a_temporary_folder(parent):
    with tempfile.TemporaryDirectory(dir=parent):
        time.sleep(600)


class CountsItsPickles:
    pickles = 0

    def __reduce__(self):
        self.pickles += 1
        return int, (2,)
