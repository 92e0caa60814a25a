"""Runs Celery tasks with the node as broker and result backend. The argument is the node's port."""

import sys

from celery import Celery, chord
from celery.contrib.testing.worker import start_worker

URL = f"redis://127.0.0.1:{sys.argv[1]}"
PATIENCE_SECONDS = 60

app = Celery("arithmetic", broker=f"{URL}/0", backend=f"{URL}/1")


@app.task
def square(number: int) -> int:
    return number * number


@app.task
def total(numbers: list[int]) -> int:
    return sum(numbers)


def main() -> None:
    with start_worker(app, perform_ping_check=False, shutdown_timeout=PATIENCE_SECONDS):
        assert square.delay(7).get(timeout=PATIENCE_SECONDS) == 49
        squares = chord([square.s(number) for number in range(4)], total.s())
        assert squares.delay().get(timeout=PATIENCE_SECONDS) == 14
        # Workers are controlled over pub/sub.
        assert app.control.ping(timeout=PATIENCE_SECONDS, limit=1)


if __name__ == "__main__":
    main()
