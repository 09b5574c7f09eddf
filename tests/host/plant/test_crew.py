import numpy as np
import pytest

from pvsoil.analysis.plant.crew import Work, schedule


def test_without_a_limit_every_block_keeps_its_own_days_and_the_costlier_comes_first():
    turns = schedule([Work([0, 40], 0, 1), Work([0, 55], 0, 2)])
    assert [(turn.block, turn.first, turn.last) for turn in turns] == [(1, 0, 0), (0, 0, 0), (0, 40, 40), (1, 55, 55)]


def test_blocks_that_are_due_together_are_washed_around_that_day():
    turns = schedule([Work([30], 5, urgency) for urgency in (1, 3, 2)])
    assert [(turn.block, turn.first, turn.last) for turn in turns] == [(1, 23, 27), (2, 28, 32), (0, 33, 37)]


@pytest.mark.parametrize("seed", range(30))
def test_no_days_hold_more_work_than_the_crew_can_do_and_no_block_is_forgotten(seed):
    random = np.random.default_rng(seed)
    works = [
        Work(list(range(random.integers(60), 365, random.integers(10, 90))), random.uniform(0.1, 15), random.random())
        for _ in range(random.integers(1, 12))
    ]
    turns = schedule(works)
    assert {turn.block for turn in turns} == set(range(len(works)))
    assert 0 <= turns[0].first <= turns[-1].first < 365
    for index, early in enumerate(turns):
        work = np.cumsum([works[turn.block].days for turn in turns[index:]])
        assert all(work <= np.array([turn.last for turn in turns[index:]]) - early.first + 1 + 1e-6)
