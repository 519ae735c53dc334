"""Serve the viewer on loopback."""

import asyncio
import logging
import webbrowser
from pathlib import Path
from typing import Any, Unpack

from bokeh.server.server import Server
from tornado.netutil import bind_sockets

from abm.errors import InputError, blame
from ecotone._scenario.commands import ViewOptions
from ecotone._scenario.options import whole
from ecotone._scenario.request import Request, Target, read
from ecotone._studies.live.mean_field import LiveMeanField
from ecotone._studies.live.recorded import RecordedRun
from ecotone._viewer.page import Page

_HOST = "127.0.0.1"


def view(target: Target = "levins", *, port: int = 0, browser: bool = True, **options: Unpack[ViewOptions]) -> None:
    """Play a model in the browser until Ctrl-C. Port 0 takes a free one.

    In a notebook, it returns at once and serves in the background.
    """
    with blame("port"):
        port = whole(0, 65535)(port)
    request = _absolute(read("view", target, options)).opened()
    run = RecordedRun(request)  # Mistakes are told here, and the kernels are ready for the first tab.
    run.advance(min(1, run.setup.scenario.model.time * 1e-6))
    LiveMeanField(run)
    for note in run.setup.notes:
        print(note)
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        asyncio.run(_forever(request, port, browser))
    else:
        _serve(request, port, browser)


async def _forever(request: Request, port: int, browser: bool) -> None:
    _serve(request, port, browser)
    await asyncio.Event().wait()


def _serve(request: Request, port: int, browser: bool) -> None:
    try:
        (probe,) = bind_sockets(port, _HOST)
    except OSError as error:
        raise InputError(f"port: {port} cannot be used ({error.strerror}). Choose another, or leave it out.") from None
    port = probe.getsockname()[1]
    probe.close()
    logging.getLogger("tornado.access").setLevel(logging.ERROR)
    origins = [f"{_HOST}:{port}", f"localhost:{port}"]
    Server(
        {"/": lambda document: Page(document, request)}, address=_HOST, port=port, allow_websocket_origin=origins
    ).start()
    print(f"Ecotone is at http://{_HOST}:{port}/ until Ctrl-C.", flush=True)
    if browser:
        asyncio.get_running_loop().run_in_executor(None, webbrowser.open, f"http://{_HOST}:{port}/")


def _absolute(request: Request) -> Request:
    """A downloaded scenario lands in another folder, and must still find its files."""

    def resolved(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: resolved(item) for key, item in value.items()}
        if isinstance(value, list):
            return [resolved(item) for item in value]
        return value.resolve() if isinstance(value, Path) else value

    given = request.options.given()
    with_files = given.keys() & {"landscape", "network", "nodes", "rainfall", "layers", "drivers", "events"}
    return request.changed(**{name: resolved(given[name]) for name in with_files})
