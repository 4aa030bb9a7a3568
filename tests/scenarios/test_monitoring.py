"""A real Prometheus, the shipped rules and Grafana dashboard, and the metrics page."""
import contextlib
import json
import re
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path

import pytest

from harness import wait_until
from harness.ports import Port

ROOT = Path(__file__).parents[2]
RULES = sorted(str(path) for path in (ROOT / "conf").glob("prometheus-*.yml"))


@pytest.fixture
def prometheus(daemon, tmp_path):
    """Scrapes the daemon; the fixture runs a query, and gives None until it can."""
    port = Port()
    settings = {"global": {"scrape_interval": "200ms", "evaluation_interval": "200ms"},
                "rule_files": RULES,
                "scrape_configs": [{"job_name": "ttlproxy",
                                    "static_configs": [{"targets": [daemon.admin_address]}]}]}
    (tmp_path / "prometheus.yml").write_text(json.dumps(settings))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def query(expression):
        url = f"http://{port.address}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
        with contextlib.suppress(OSError), opener.open(url, timeout=20) as response:
            return json.load(response)["data"]["result"]

    with subprocess.Popen(["prometheus", f"--config.file={tmp_path}/prometheus.yml",
                           f"--storage.tsdb.path={tmp_path}/data",
                           f"--web.listen-address={port.address}"]) as process:
        yield query
        process.kill()
    port.release()


def test_prometheus_scrapes_it_and_feeds_every_panel_and_alert(origin, daemon, http1, prometheus):
    origin.serve("/a", b"a", {"Cache-Control": "max-age=600"})
    daemon.start(type_default={"target_ohr": "50%", "target_size": "1M"},
                 type_video={"paths": "*.mp4", "target_bhr": "50%"},
                 type_images={"paths": "*.png", "min_ohr": "50%"},
                 type_fonts={"paths": "*.woff2", "min_bhr": "50%"})
    http1.get("/a")
    wait_until(lambda: prometheus('ttlproxy_requests_total{type="default"} == 1'), timeout=60)

    for panel in json.loads((ROOT / "conf/grafana-dashboard.json").read_text())["panels"]:
        for target in panel["targets"]:
            expression = re.sub(r"\$(instance|type)| > 0$", lambda m: ".*" if m[1] else "",
                                target["expr"].replace("$__rate_interval", "1m"))
            wait_until(lambda: prometheus(expression), expression)

    assert daemon.reload(cache={"memory": "lots"}).status == 400
    wait_until(lambda: prometheus('ALERTS{alertname="TtlproxyReloadRefused",alertstate="firing"}'))


def test_promtool_accepts_the_rules():
    subprocess.run(["promtool", "check", "rules", *RULES], check=True)


def test_the_fleets_ratios_weigh_each_node_by_its_traffic(tmp_path):
    nodes = {"a": ("edge", 900, 540), "b": ("edge", 100, 10), "c": ("parent", 450, 150)}
    series = [
        {"series": f'ttlproxy_{name}{{instance="{node}",tier="{tier}",type="default"}}',
         "values": values}
        for node, (tier, asked, hit) in nodes.items()
        for name, values in {"requests_total": f"0+{asked}x10", "hits_total": f"0+{hit}x10",
                             "bytes_requested_total": f"0+{4 * asked}x10",
                             "bytes_hit_total": f"0+{2 * hit}x10", "size_bytes": "5+0x10"}.items()]
    expected = {'tier_type:ohr:ratio_rate5m{tier="edge"}': 55, "fleet:ohr:ratio_rate5m": 70,
                "fleet:bhr:ratio_rate5m": 35, "fleet:size_bytes:sum": 1500}
    checks = [{"expr": f"round(100 * sum({name}))", "eval_time": "10m",
               "exp_samples": [{"labels": "{}", "value": value}]}
              for name, value in expected.items()]
    (tmp_path / "test.yml").write_text(json.dumps({
        "rule_files": RULES, "tests": [{"interval": "1m", "input_series": series,
                                        "promql_expr_test": checks}]}))
    subprocess.run(["promtool", "test", "rules", tmp_path / "test.yml"], check=True)


def test_alerts_say_which_type_is_short_of_memory_and_by_how_much(tmp_path):
    series = [{"series": f"ttlproxy_{name}", "values": f"{mebibytes << 20}+0x40"}
              for name, mebibytes in {'memory_shortfall_bytes{type="images@shop"}': 3,
                                      'memory_total_shortfall_bytes{instance="a"}': 5}.items()]
    expected = {
        "TtlproxyTypeShortOfMemory": ({"type": "images@shop"}, {
            "summary": "Type images@shop is below its floor or target, and lacks about 3MiB.",
            "description": "Raise memory, or the type's max_size if it has reached that."}),
        "TtlproxyShortOfMemory": ({"instance": "a"}, {
            "summary": "The floors and targets on a need about 5MiB more memory."})}
    checks = [{"alertname": name, "eval_time": "35m", "exp_alerts": [
        {"exp_labels": {"severity": "warning", **labels}, "exp_annotations": annotations}]}
        for name, (labels, annotations) in expected.items()]
    (tmp_path / "test.yml").write_text(json.dumps({
        "rule_files": RULES, "tests": [{"interval": "1m", "input_series": series,
                                        "alert_rule_test": checks}]}))
    subprocess.run(["promtool", "test", "rules", tmp_path / "test.yml"], check=True)


def test_the_rules_name_only_metrics_that_exist(daemon):
    daemon.start()
    text = daemon.admin("GET", "/metrics").text
    used = {name for path in RULES for name in re.findall(r"ttlproxy_\w+", Path(path).read_text())}
    assert used and used <= set(re.findall(r"ttlproxy_\w+", text))


def test_the_metrics_page_is_in_step_with_the_table(programs):
    generated = subprocess.check_output([programs / "figure-reference"], text=True)
    page = (ROOT / "docs/metrics.md").read_text()
    assert page.endswith(f"-->\n{generated}"), "run: make update-metrics-page"
