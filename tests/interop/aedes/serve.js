// Aedes on loopback: plain MQTT on the first port given, and WebSocket on the second.
const net = require("net");
const { WebSocketServer, createWebSocketStream } = require("ws");

const broker = require("aedes")();
const [plain, web] = process.argv.slice(2).map(Number);
net.createServer(broker.handle).listen(plain, "127.0.0.1");
new WebSocketServer({ host: "127.0.0.1", port: web }).on("connection", (socket, request) =>
  broker.handle(createWebSocketStream(socket), request),
);
