# Opens a session, pushes to it and reads its estimates, by the protocol of docs/protocol.md.
# It needs the package websockets, and a running server: python3 client.py [URL]
import asyncio, json, sys, uuid, websockets

async def main(url):
    async with websockets.connect(url) as producer, websockets.connect(url) as subscriber:
        async def ask(socket, **message):
            await socket.send(json.dumps({"id": 1, "session": "example.hr", **message}))
            reply = json.loads(await socket.recv())
            assert reply["type"] != "error", reply

        await ask(producer, type="open", filter={"type": "rm", "width": 5})
        await ask(subscriber, type="subscribe")
        await ask(producer, type="push", values=[70, 71, 180, 73, 74], producer=str(uuid.uuid4()), offset=0)
        print(json.loads(await subscriber.recv())["level"])  # [None, None, None, None, 74]

asyncio.run(main(sys.argv[1] if len(sys.argv) > 1 else "ws://127.0.0.1:8080/v1/ws"))
