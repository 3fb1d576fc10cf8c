"""Runs the whole of Home Assistant, with a user and the MQTT integration set up: FOLDER BROKER_PORT."""

import asyncio
import socket
import sys

from homeassistant import bootstrap, runner


async def main(folder: str, broker_port: int) -> int:
    # These would fetch from the internet.
    bootstrap.DEFAULT_INTEGRATIONS -= {"analytics", "brands", "marketplace"}
    hass = await bootstrap.async_setup_hass(runner.RuntimeConfig(folder, skip_pip=True, log_no_color=True))
    assert not hass.config.recovery_mode
    if not hass.config_entries.async_entries("mqtt"):
        await hass.auth.async_create_user("Operator", group_ids=["system-admin"])
        flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        other_settings = {"set_client_cert": False, "set_ca_cert": "off"}
        answers = {"broker": "127.0.0.1", "port": broker_port, "other_settings": other_settings}
        done = await hass.config_entries.flow.async_configure(flow["flow_id"], answers)
        assert done["type"] == "create_entry", done
    user = await hass.auth.async_create_system_user("tests", group_ids=["system-admin"])
    token = hass.auth.async_create_access_token(await hass.auth.async_create_refresh_token(user))
    hass.bus.async_listen_once("homeassistant_started", lambda _: print("token", token, flush=True))
    return await hass.async_run()


# It listens on every address that there is.
if [name for _, name in socket.if_nameindex()] != ["lo"]:
    sys.exit("This must run in a network with only loopback: use make test-home-assistant.")
sys.exit(asyncio.run(main(sys.argv[1], int(sys.argv[2])), loop_factory=runner.create_event_loop))
