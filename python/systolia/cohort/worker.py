"""The life of a local worker process."""

import os
import pickle
import threading
from queue import SimpleQueue
from typing import IO, Any

from systolia.cohort.tasks import analyze_jobs


def serve() -> None:
    """Take the settings, then answer each chunk of jobs with its part."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
    # On Windows, loading SciPy's libraries touches the standard input, and waits for any thread
    # that is reading it. So the pipe moves to a descriptor that no library knows.
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    questions: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, questions), daemon=True).start()
    settings, answer = questions.get(), None
    while True:
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except BrokenPipeError:
            os._exit(0)
        answer = analyze_jobs(questions.get(), settings)


def _listen(pipe: IO[bytes], questions: SimpleQueue[Any]) -> None:
    """The pipe closes however the parent ends, and then so does this process, even when busy."""
    try:
        while True:
            questions.put(pickle.load(pipe))
    finally:
        os._exit(0)
