"""Serves /srv/store as https://data.example.org/, and notes the Authorization header of each request."""
import functools
import http.server
import ssl


class Handler(http.server.SimpleHTTPRequestHandler):
    def log_request(self, *_):
        with open("/run/logins", "a") as logins:
            print(self.headers["Authorization"], file=logins)


server = http.server.ThreadingHTTPServer(("127.0.0.1", 443), functools.partial(Handler, directory="/srv/store"))
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain("/usr/local/share/ca-certificates/store.crt", "/root/store.key")
server.socket = context.wrap_socket(server.socket, server_side=True)
server.serve_forever()
