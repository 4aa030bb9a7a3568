"""How each server is set up: one worker, no access log, kept-alive connections to the origin, and
no limit that the load would meet. Nothing else departs from its defaults."""
import shutil
from collections.abc import Callable

from .servers import Server

SIZES = {"small": 1 << 10, "medium": 1 << 16, "large": 1 << 20}


def nginx_command(server: Server, http: str, connections: int = 20000) -> list[object]:
    here = server.directory
    temporary = "".join(f"{kind}_temp_path {here}/temporary;"
                        for kind in ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"])
    return ["nginx", "-e", "stderr", "-c", server.write("nginx.conf", f"""
        daemon off;
        pid {here}/nginx.pid;
        events {{ worker_connections {connections}; }}
        http {{
            {temporary}
            access_log off;
            keepalive_requests 1000000000;
            sendfile on;
            tcp_nopush on;
            open_file_cache max=10000;
            {http}
        }}""")]


def origin(server: Server) -> list[object]:
    """Any path under /small/ or /private/ has a body of 1 KiB."""
    for name in ("medium", "large"):
        server.write(name, "x" * SIZES[name])
    small = f'return 200 {"x" * SIZES["small"]};'
    return nginx_command(server, f"""
        server {{
            listen 127.0.0.1:{server.port} backlog=4096;
            root {server.directory};
            default_type application/octet-stream;
            add_header Cache-Control max-age=3600;
            location /small/ {{ {small} }}
            location /private/ {{ add_header Cache-Control no-store; {small} }}
            location = /status {{ stub_status; }}
        }}""")


def ttlproxy(server: Server) -> list[object]:
    return ["ttlproxy", "-c", server.write("ttlproxy.conf", f"""
        [server]
        listen = 127.0.0.1:{server.port}
        listen_tls = 127.0.0.1:{server.tls_port}
        workers = {server.workers}
        [admin]
        listen = 127.0.0.1:{server.admin_port}
        [cache]
        memory = {server.mebibytes}M
        [tls bench]
        certificate = {server.directory}/server.pem
        key = {server.directory}/server.pem
        [origin bench]
        url = http://127.0.0.1:{server.origin_port}
        {server.extra}""")]


def nginx(server: Server) -> list[object]:
    here = server.directory
    return nginx_command(server, f"""
        proxy_cache_path {here}/cache keys_zone=bench:256m levels=1:2 use_temp_path=off
                         max_size={server.mebibytes}m;
        upstream origin {{
            server 127.0.0.1:{server.origin_port};
            keepalive 256;
            keepalive_requests 1000000000;
        }}
        server {{
            listen 127.0.0.1:{server.port} backlog=4096;
            listen 127.0.0.1:{server.tls_port} ssl http2;
            ssl_protocols TLSv1.2 TLSv1.3;
            ssl_certificate {here}/server.pem;
            ssl_certificate_key {here}/server.pem;
            location / {{
                proxy_cache bench;
                proxy_pass http://origin;
                proxy_http_version 1.1;
                proxy_set_header Connection "";
            }}
        }}""")


def varnish(server: Server) -> list[object]:
    return ["varnishd", "-F", "-j", "none", "-T", "none", "-n", server.directory / "work",
            "-a", f"127.0.0.1:{server.port}", "-b", f"127.0.0.1:{server.origin_port}",
            "-s", f"malloc,{server.mebibytes}m", "-p", "thread_pools=1", "-p", "timeout_idle=60"]


def haproxy(server: Server) -> list[object]:
    return ["haproxy", "-db", "-f", server.write("haproxy.cfg", f"""
        global
            nbthread 1
        defaults
            mode http
            timeout connect 10s
            timeout client 1m
            timeout server 1m
        cache bench
            total-max-size {server.mebibytes}
            max-object-size {2 * SIZES["large"]}
            max-age 3600
            process-vary on
        listen bench
            bind 127.0.0.1:{server.port}
            bind 127.0.0.1:{server.tls_port} ssl alpn h2,http/1.1 crt {server.directory}/server.pem
            http-reuse always
            http-request cache-use bench
            http-response cache-store bench
            server origin 127.0.0.1:{server.origin_port}
        \n""")]


def trafficserver(server: Server) -> list[object]:
    here = server.directory
    shutil.copytree("/etc/trafficserver", here / "etc", ignore=shutil.ignore_patterns("ssl"))
    (here / "work").mkdir()
    records = {
        "admin.user_id": "#-1",
        "local_state_dir": f"{here}/work",
        "log.logfile_dir": f"{here}/work",
        "log.logging_enabled": 0,
        "crash_log_helper": "NULL",
        "exec_thread.autoconfig": 0,
        "exec_thread.limit": 1,
        "accept_threads": 0,
        "http.server_ports":
            f"{server.port}:ip-in=127.0.0.1 {server.tls_port}:ip-in=127.0.0.1:ssl",
        "http.wait_for_cache": 1,
        "cache.ram_cache.size": server.mebibytes << 19,
        "net.connections_throttle": 15000,
    }
    server.write("etc/records.config", "".join(
        f"CONFIG proxy.config.{key} {'INT' if isinstance(value, int) else 'STRING'} {value}\n"
        for key, value in records.items()))
    server.write("etc/storage.config", f"{here}/work {server.mebibytes}M\n")
    server.write("etc/remap.config", f"map / http://127.0.0.1:{server.origin_port}/\n")
    server.write("etc/ssl_multicert.config", f"dest_ip=* ssl_cert_name={here}/server.pem\n")
    return ["env", f"PROXY_CONFIG_CONFIG_DIR={here}/etc", "traffic_server"]


RECIPES: dict[str, Callable[[Server], list[object]]] = {
    "ttlproxy": ttlproxy,
    "nginx": nginx,
    "varnish": varnish,
    "haproxy": haproxy,
    "trafficserver": trafficserver,
}
WITHOUT_TLS = {"varnish"}
