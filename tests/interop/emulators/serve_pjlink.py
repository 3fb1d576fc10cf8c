"""pjlink-advance's projector on a loopback port, as its own command line would bind every address.

The arguments are the port, and perhaps a password. A line of input is answered with what the projector holds, and the
line `hang up` first drops its connections."""

import asyncio
import json
import sys

from pjlink_advance.emulator import PJLinkEmulator

WARM_UP_SECONDS = 2


async def serve(port: str, password: str | None = None) -> None:
    async with PJLinkEmulator(
        host="127.0.0.1", port=int(port), udp_port=None, password=password, transition_delay=WARM_UP_SECONDS
    ) as projector:
        while line := await asyncio.to_thread(sys.stdin.readline):
            if line.strip() == "hang up":
                projector.disconnect_all()
            state = projector.state
            held = {
                "power": state.power.name,
                "input": state.input.code,
                "muted": [state.mute.video, state.mute.audio],
                "freeze": state.freeze,
                "requests": len(projector.received),
            }
            print(json.dumps(held), flush=True)


asyncio.run(serve(*sys.argv[1:]))
