"""What went wrong with the data, as a value."""

from attrs import frozen


@frozen(auto_exc=False)
class Problem(Exception):
    """A stable `code` for programs, and a one-line `message` that names cause and remedy.

    A problem that stops the work is the content of a `Failure`. One that does not is listed
    among a value's `warnings`. The library never raises one; it is an exception so that the
    traceback of a failed `unwrap()` shows its message.
    """

    code: str
    message: str

    def __str__(self) -> str:
        return self.message

    def __reduce__(self) -> tuple[type["Problem"], tuple[str, str]]:
        return Problem, (self.code, self.message)
