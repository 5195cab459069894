"""Usage: dashboards.py PORT COUNT. Reads what that many open dashboards would, until it is ended."""

import json
import select
import sys

import websocket

pages = [websocket.create_connection(f"ws://127.0.0.1:{sys.argv[1]}/ws", skip_utf8_validation=True) for _ in range(int(sys.argv[2]))]
for page in pages:
    page.send(json.dumps({"type": "watch", "pixels": True}))
print("attached", flush=True)
while True:
    for ready in select.select(pages, [], [])[0]:
        ready.recv_data(control_frame=True)
