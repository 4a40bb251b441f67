"""The real Home Assistant core with MQTT alone, run by a Python that has it: `python core.py PORT`.

It prints its entities as a line of JSON whenever they change, and takes `ENTITY OPTION` on its input for a select.
"""

import asyncio
import json
import logging
import socket
import sys
import tempfile
from pathlib import Path

from homeassistant import bootstrap, config_entries, core, loader

PORT = int(sys.argv[1])


def keep_to_loopback(event, arguments):
    """Nothing that searches the network is loaded. Should a later version load it, this stops it."""
    if event not in ("socket.bind", "socket.connect", "socket.sendto") or not isinstance(arguments[1], tuple):
        return
    stream, (host, port, *_) = arguments
    is_client = (event, stream.type, host, port) == (
        "socket.bind",
        socket.SOCK_STREAM,
        "",
        0,
    )  # paho, before it connects
    if host not in ("127.0.0.1", "::1") and not is_client:
        logging.getLogger("homeassistant.components").error("%s to %s was stopped", event, host)
        raise PermissionError(f"{host} is not on loopback")


async def start(folder):
    (Path(folder) / "configuration.yaml").touch()
    hass = core.HomeAssistant(folder)
    loader.async_setup(hass)
    hass.config.skip_pip = True
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.config.components.update({"http", "file_upload"})  # MQTT wants them only for uploading certificates
    await hass.async_start()
    form = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    answer = {"broker": "127.0.0.1", "port": PORT}
    if any(key == "other_settings" for key in form["data_schema"].schema):
        answer["other_settings"] = {"set_client_cert": False, "set_ca_cert": "off", "transport": "tcp"}
    made = await hass.config_entries.flow.async_configure(form["flow_id"], answer)
    assert made["type"] == "create_entry", made
    return hass


async def take_choices(hass):
    while line := await asyncio.to_thread(sys.stdin.readline):
        entity, option = line.split()
        await hass.services.async_call("select", "select_option", {"entity_id": entity, "option": option}, True)


async def main():
    with tempfile.TemporaryDirectory() as folder:
        hass = await start(folder)
        choices, shown = asyncio.create_task(take_choices(hass)), None
        while not choices.done():
            entities = {one.entity_id: {"state": one.state, **one.attributes} for one in hass.states.async_all()}
            if (now := json.dumps({"entities": entities, "loaded": sorted(hass.config.components)})) != shown:
                print(shown := now, flush=True)
            await asyncio.sleep(0.2)
        await hass.async_stop()
        choices.result()


sys.addaudithook(keep_to_loopback)
logging.basicConfig(level=logging.WARNING)
asyncio.run(main())
