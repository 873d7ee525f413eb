"""An HTTP endpoint that turns an upload into JSON, and a Problem into a 422.

python examples/service.py
curl -F files=@a0002.hea -F files=@a0002.dat -F files=@a0002.wav http://127.0.0.1:8000/analyze
"""

import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import uvicorn
from fastapi import FastAPI, UploadFile
from fastapi.responses import JSONResponse
from returns.result import Failure, Result, Success

import systolia as sy
from systolia.io import files_behind

LARGEST_UPLOAD_BYTES = 200 << 20

app = FastAPI(title="systolia", docs_url=None, redoc_url=None)


# A plain `def` runs on FastAPI's threads, and the kernels release the GIL.
@app.post("/analyze")
def analyze(files: list[UploadFile], beats: bool = False) -> JSONResponse:
    """The summary of the recording that the files make up, and its beats on request."""
    with TemporaryDirectory() as folder:
        result = saved(files, Path(folder)).bind(lambda paths: sy.read(*paths)).bind(sy.analyze)
    if isinstance(result, Failure):
        problem = result.failure()
        message = problem.message.replace(f"{folder}/", "")
        return JSONResponse({"code": problem.code, "message": message}, status_code=422)
    analysis = result.unwrap()
    table: dict[str, Any] = {"beats": analysis.to_polars().to_dicts()} if beats else {}
    return JSONResponse(analysis.to_dict() | table)


def saved(files: list[UploadFile], folder: Path) -> Result[list[Path], sy.Problem]:
    """The paths to read. Files keep their names, because a WFDB header refers to them."""
    if sum(file.size or 0 for file in files) > LARGEST_UPLOAD_BYTES:
        return Failure(sy.Problem("too_large", f"Send at most {LARGEST_UPLOAD_BYTES} bytes."))
    paths = []
    for file in files:
        name = file.filename or ""
        if not re.fullmatch(r"\w[\w .,()+-]{0,60}", name) or (folder / name).exists():
            return Failure(sy.Problem("bad_file_name", "Give each file a plain name of its own."))
        paths.append(folder / name)
        with paths[-1].open("wb") as copy:
            shutil.copyfileobj(file.file, copy)
    named = {part for path in paths for part in files_behind(path)[1:]}
    if not named <= set(paths):
        return Failure(sy.Problem("missing_file", "Upload every file that the header names."))
    return Success([path for path in paths if path not in named])


if __name__ == "__main__":
    uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[1]) if sys.argv[1:] else 8000)
