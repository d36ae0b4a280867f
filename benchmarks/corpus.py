"""Reads a corpus, and runs the follower on its cases, for the benchmarks beside the judge."""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import soundfile

import follower
from benchmarks import judge

Result = TypeVar("Result")


@dataclass(frozen=True)
class Case:
    name: str
    score: Path
    audio: Path
    truth: Path
    solo: list[str] | None

    def anchors(self) -> np.ndarray:
        """Rows of seconds, quarter and run."""
        return np.loadtxt(self.truth, delimiter=",", skiprows=1)

    def sound(self) -> tuple[np.ndarray, int]:
        samples, rate = soundfile.read(self.audio, dtype="float32", always_2d=True)
        return samples.mean(axis=1), rate


class Trace(NamedTuple):
    """What was reported after each 10 ms."""

    clock: np.ndarray
    quarter: np.ndarray
    state: np.ndarray
    confidence: np.ndarray
    page: np.ndarray
    events: list


def read_cases(corpus: Path, sets: Sequence[str] = ()) -> list[Case]:
    lists = [corpus / name / "cases.json" for name in sets] or sorted(corpus.glob("*/cases.json"))
    return [
        Case(c["name"], corpus / c["score"], corpus / c["audio"], corpus / c["truth"], c["solo"])
        for path in lists
        for c in json.loads(path.read_text())
    ]


def follow(
    score: follower.Score,
    samples: np.ndarray,
    rate: int,
    solo: list[str] | None,
    settings: dict | None = None,
    lesson: follower.Lesson | None = None,
) -> Trace:
    listener = follower.Follower(
        score,
        sample_rate=rate,
        solo=solo,
        settings=follower.load_settings(settings or {}),
        lesson=lesson,
    )
    edges = np.round(np.arange(0, len(samples) / rate, judge.STEP) * rate).astype(int)
    rows, events = [], []
    for block in np.split(samples, edges[1:])[:-1]:
        events += listener.feed(block)
        position = listener.position
        rows.append((position.quarter, position.state, position.confidence, position.page))
    columns = map(np.array, zip(*rows, strict=True))
    return Trace(edges[1:] / rate, *columns, events + listener.close())


def during(trace: Trace, run: np.ndarray) -> np.ndarray:
    """Which steps fall within a run of anchors."""
    return (trace.clock >= run[0, 0]) & (trace.clock <= run[-1, 0])


def for_each(work: Callable[..., Result], *arguments: Sequence) -> list[Result]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(work, *arguments))


def corpus_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("corpus", type=Path)
    return parser
