"""What went wrong with the data, as a value."""

from attrs import frozen


@frozen
class Problem:
    """A stable `code` for programs, and a one-line `message` that names cause and remedy.

    A problem that stops the work is the content of a `Failure`. One that does not is listed
    among a value's `warnings`.
    """

    code: str
    message: str

    def __str__(self) -> str:
        return self.message
