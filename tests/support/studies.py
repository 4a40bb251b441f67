"""Runners for the studies' tests, which need no process of their own."""

from concurrent.futures import ThreadPoolExecutor

from twin.studies.runner import Runner
from twin.studies.store import Store


def runner_in(folder, width=1, told=None):
    return Runner(ThreadPoolExecutor(1), width, Store(folder), [].append if told is None else told.append)
