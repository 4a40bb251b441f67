"""Runners for the studies' tests, which need no process of their own."""

from concurrent.futures import ThreadPoolExecutor

from twin.studies.runner import Runner
from twin.studies.store import OutcomeStore


def runner_in(folder, width=1, told=None):
    return Runner(ThreadPoolExecutor(1), width, OutcomeStore(folder), [].append if told is None else told.append)
