"""Functions for workers, which must be able to import them."""

import os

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


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
