import { IncomingMessage } from "node:http";

const SOCKET_PATH = /^\/v1\/(sessions\/[^/?]+\/)?ws(\?|$)/;

/**
 * Node hands every request with an Upgrade header to the WebSocket plugin, and Java's HTTP client offers
 * `Upgrade: h2c` on all of its own. With this class only the socket routes upgrade; elsewhere the offer is ignored.
 */
export class SocketRoutesUpgrade extends IncomingMessage {
  declare offersUpgrade: boolean;

  get upgrade(): boolean {
    return this.offersUpgrade && SOCKET_PATH.test(this.url ?? "");
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}
