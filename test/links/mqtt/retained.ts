import { connectAsync } from "mqtt";

/** What a new subscriber is sent, by topic. */
export async function retained({ url }) {
  const client = await connectAsync(url);
  const found = {};
  client.on("message", (topic, payload, { retain }) => {
    if (retain) found[topic] = payload[0] === 0x7b ? JSON.parse(String(payload)) : String(payload);
  });
  await client.subscribeAsync("#");
  await client.unsubscribeAsync("#");
  await client.endAsync();
  return found;
}
